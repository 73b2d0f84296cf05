// Zod schemas for the fields of the services' requests. An error message follows the field's name: "fid must be …".
import type { Hex } from "@lyman/common";
import { hexDigitsIn, wholeNumberIn } from "@lyman/common/values";
import { HASH_BYTES, MAX_FID } from "@lyman/protocol";
import * as z from "zod";
import { schemaFrom } from "./parse.ts";

/** Like `schemaFrom`, with the chainable methods of zod's full build. */
export function custom<T>(message: string, read: (given: unknown) => T | undefined): z.ZodType<T> {
  return z.pipe(z.unknown(), schemaFrom(message, read));
}

/** Treats null as absent, because many clients send null for a field that they leave out. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return z.preprocess((given) => given ?? undefined, schema.optional()).optional();
}

/** Accepts a JSON number or a string of digits. */
export function whole(min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  return custom(`must be a whole number from ${min} to ${max}`, (given) => {
    if (typeof given === "string") return wholeNumberIn(given, min, max);
    return typeof given === "number" && Number.isInteger(given) && given >= min && given <= max ? given : undefined;
  });
}

export const fid = whole(1, MAX_FID);

/** Requires the 0x prefix, and returns lower case. */
export function hex(minBytes: number, maxBytes = minBytes): z.ZodType<Hex> {
  const digits = minBytes === maxBytes ? 2 * minBytes : `an even number of at most ${2 * maxBytes}`;
  return custom(`must be 0x and ${digits} hex digits`, (given) =>
    typeof given === "string" && /^0x/i.test(given) && hexDigitsIn(given, minBytes, maxBytes) !== undefined
      ? (given.toLowerCase() as Hex)
      : undefined,
  );
}

export const castHash = hex(HASH_BYTES);

export const address = hex(20);

/** A contract wallet's signature may be far longer than the usual 65 bytes. */
export const signature = hex(0, 8192);

export function text(maxBytes: number): z.ZodType<string> {
  return z
    .string()
    .refine((given) => Buffer.byteLength(given) <= maxBytes, `is over the limit of ${maxBytes} bytes`)
    .refine((given) => !/\p{Surrogate}/u.test(given), "holds half a character, which UTF-8 cannot carry");
}

/** Accepts any scheme. */
export function url(maxBytes: number): z.ZodType<string> {
  return text(maxBytes).refine((given) => URL.canParse(given) && !/\p{Cc}/u.test(given), "must be a URL");
}

/** Node fails to send a request whose user or password has a stray %. */
function hasReadableCredentials({ username, password }: URL): boolean {
  try {
    return !!decodeURIComponent(`${username}:${password}`);
  } catch {
    return false;
  }
}

export function webUrl(maxBytes: number): z.ZodType<string> {
  const isOfWeb = (parsed: URL | null): boolean =>
    !!parsed && /^https?:$/.test(parsed.protocol) && hasReadableCredentials(parsed);
  return url(maxBytes).refine((given) => isOfWeb(URL.parse(given)), "must be an http or https URL");
}

export function line(maxBytes: number): z.ZodType<string> {
  return text(maxBytes).refine((given) => given !== "" && !/\p{Cc}/u.test(given), "must be one line of text");
}

/** Counts as JavaScript does, and so as the published schemas for mini apps do. */
export function characters(min: number, max: number): z.ZodType<string> {
  return z.string().refine(({ length }) => length >= min && length <= max, `must have ${min} to ${max} characters`);
}

export const signInMessage = text(8192);

/** Checks the length before the items, so that an oversized list is rejected quickly. */
export function list<T>(item: z.ZodType<T>, min: number, max: number): z.ZodType<T[]> {
  const message = `must be a list of ${min} to ${max}`;
  return z
    .custom<unknown[]>((given) => Array.isArray(given) && given.length >= min && given.length <= max, message)
    .pipe(z.array(item));
}
