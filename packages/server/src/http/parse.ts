import { ApiError } from "@lyman/common";
import type * as z from "zod";

const TYPE_NAMES: Readonly<Record<string, string>> = {
  string: "text",
  boolean: "true or false",
  array: "a list",
  object: "an object",
};

/** For the schemas that have no words of their own. */
function complaintOf(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_type") return `must be ${TYPE_NAMES[issue.expected] ?? `a ${issue.expected}`}`;
  if (issue.code === "invalid_value") return `must be ${issue.values.join(" or ")}`;
  return undefined;
}

/** Reads a body or a query. Throws a refusal that names the first field at fault. */
export function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input ?? {}, { error: complaintOf, reportInput: true });
  if (result.success) return result.data;
  const { path, message, input: given } = result.error.issues[0] as z.core.$ZodIssue;
  if (path.length === 0) throw new ApiError(400, `the request ${message}`);
  throw ApiError.ofField(path.join("."), given === undefined ? "is required" : message);
}
