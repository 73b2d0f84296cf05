// Parses HTTP input with zod, for the hub and the services. The hub loads this file, so it uses zod's light build.
import { ApiError } from "@lyman/common";
import * as z from "zod/mini";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  boolean: "true or false",
  array: "a list",
  object: "an object",
};

const UNKNOWN_FIELD = "is not a known field";

/** The error message for schemas that define none. */
function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_type") return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`;
  if (issue.code === "invalid_value") return `must be ${issue.values.join(" or ")}`;
  return issue.code === "unrecognized_keys" ? UNKNOWN_FIELD : undefined;
}

function toApiError(issue: z.core.$ZodIssue): Error {
  const { path, message, input } = issue;
  // The default message is about the unknown field, while a schema's own message is about the whole object.
  if (issue.code === "unrecognized_keys" && message === UNKNOWN_FIELD)
    return ApiError.ofField([...path, issue.keys[0]].join("."), message);
  if (path.length === 0) return new ApiError(400, `the request ${message}`);
  return ApiError.ofField(path.join("."), input === undefined ? "is required" : message);
}

/** Makes a schema from a function that returns the parsed value, or undefined to reject the input with `message`. */
export function schemaFrom<T>(message: string, read: (input: unknown) => T | undefined): z.ZodMiniType<T> {
  return z.transform((input, context) => {
    const value = read(input);
    if (value === undefined) context.issues.push({ code: "custom", message, input });
    return value as T;
  });
}

/** Parses a body or a query. Throws the error that `toError` makes from the first invalid field. */
export function parse<Schema extends z.core.$ZodType>(
  schema: Schema,
  input: unknown,
  toError = toApiError,
): z.output<Schema> {
  const result = z.safeParse(schema, input ?? {}, { error: defaultMessage, reportInput: true });
  if (result.success) return result.data;
  throw toError(result.error.issues[0] as z.core.$ZodIssue);
}
