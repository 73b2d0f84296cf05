// Converts protocol values for Postgres. Values are clamped and cleaned, as one rejected value would stop the stream.
import { asBuffer, toHex } from "@lyman/common";
import { farcasterToUnixTime } from "@lyman/protocol";
import { storableText } from "@lyman/sql";

/** The end of the year 9999. */
const LAST_SECOND = 253_402_300_799;

export const bytea = (bytes: Uint8Array): string => `\\x${asBuffer(bytes).toString("hex")}`;

export const unixTime = (seconds: number): string => new Date(Math.min(seconds, LAST_SECOND) * 1000).toISOString();

export const farcasterTime = (seconds: number): string => unixTime(farcasterToUnixTime(seconds));

export const smallint = (value: number): number => Math.min(value, 2 ** 15 - 1);

export const integer = (value: number): number => Math.min(value, 2 ** 31 - 1);

/** For a json column: bytes become 0x hex. */
export function json(value: unknown): unknown {
  if (typeof value === "string") return storableText(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) return value.map(json);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, json(field)]));
}

/** Returns the body of a message's data or of a chain event, whichever kind it is. */
export function bodyIn(holder: object): unknown {
  return Object.entries(holder).find(([name, body]) => name.endsWith("Body") && body)?.[1] ?? {};
}
