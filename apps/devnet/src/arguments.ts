import { SetupError } from "@lyman/common";
import { parse } from "@lyman/server/parse";
import * as z from "zod";

/** Checks an argument of one of the devnet's methods, whose callers may have no types. */
export function checkArgument<Schema extends z.ZodType>(
  name: string,
  schema: Schema,
  given: unknown,
): z.output<Schema> {
  const { value } = parse(z.object({ value: schema }), { value: given }, ({ path, message, input, ...issue }) => {
    const place = [...path.slice(1), ...(issue.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : [])].join(".");
    return new SetupError(`${place ? `${place} in ` : ""}${name} ${input === undefined ? "is required" : message}`);
  }) as { value: z.output<Schema> };
  return value;
}

export function checkCount(what: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new SetupError(`${what} must be a whole number from ${min} to ${max}, not ${value}`);
  }
}
