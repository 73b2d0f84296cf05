// The fields that requests are made of. Each complaint goes on from the field's name.

import type { Hex } from "@lyman/common";
import { HASH_BYTES, MAX_FID } from "@lyman/protocol";
import * as z from "zod";

/** For a value that is read by hand. `read` gives undefined for a wrong one. */
export function custom<T>(complaint: string, read: (given: unknown) => T | undefined): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const value = read(input);
    if (value === undefined) context.issues.push({ code: "custom", message: complaint, input });
    return value as T;
  });
}

/** Null counts as left out, as many clients write it. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return z.preprocess((given) => given ?? undefined, schema.optional()).optional();
}

/** A number, or its digits. */
export function whole(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  return custom(`must be a whole number from ${min} to ${max}`, (given) => {
    const value = typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given;
    return typeof value === "number" && Number.isInteger(value) && value >= min && value <= max ? value : undefined;
  });
}

export const fid = whole(1, MAX_FID);

/** Read as lower case. */
export function hex(minBytes: number, maxBytes = minBytes): z.ZodType<Hex> {
  const pattern = new RegExp(`^0x([\\da-f]{2}){${minBytes},${maxBytes}}$`, "i");
  const digits = minBytes === maxBytes ? 2 * minBytes : `an even number of at most ${2 * maxBytes}`;
  return custom(`must be 0x and ${digits} hex digits`, (given) =>
    typeof given === "string" && pattern.test(given) ? (given.toLowerCase() as Hex) : undefined,
  );
}

export const castHash = hex(HASH_BYTES);

export const address = hex(20);

/** A contract wallet's may be far longer than a key's 65 bytes. */
export const signature = hex(0, 8192);

export function text(maxBytes: number): z.ZodType<string> {
  return z
    .string()
    .refine((given) => Buffer.byteLength(given) <= maxBytes, `is over the limit of ${maxBytes} bytes`)
    .refine((given) => !/\p{Surrogate}/u.test(given), "holds half a character, which UTF-8 cannot carry");
}

/** Of any scheme. */
export function url(maxBytes: number): z.ZodType<string> {
  return text(maxBytes).refine((given) => URL.canParse(given) && !/\p{Cc}/u.test(given), "must be a URL");
}

/** The length is judged first, so that a long list is refused quickly. */
export function list<T>(item: z.ZodType<T>, min: number, max: number): z.ZodType<T[]> {
  const complaint = `must be a list of ${min} to ${max}`;
  return z
    .custom<unknown[]>((given) => Array.isArray(given) && given.length >= min && given.length <= max, complaint)
    .pipe(z.array(item));
}
