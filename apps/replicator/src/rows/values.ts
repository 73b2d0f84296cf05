// The protocol's values, as Postgres reads them from JSON. Whatever a hub holds must fit, or the stream would stop.
import { asBuffer, toHex } from "@lyman/common";
import { farcasterToUnixTime } from "@lyman/protocol";

/** The end of the year 9999. */
const LAST_SECOND = 253_402_300_799;

export const bytea = (bytes: Uint8Array): string => `\\x${asBuffer(bytes).toString("hex")}`;

export const unixTime = (seconds: number): string => new Date(Math.min(seconds, LAST_SECOND) * 1000).toISOString();

export const farcasterTime = (seconds: number): string => unixTime(farcasterToUnixTime(seconds));

export const smallint = (value: number): number => Math.min(value, 2 ** 15 - 1);

export const integer = (value: number): number => Math.min(value, 2 ** 31 - 1);

/** Postgres has no NUL, and UTF-8 no half characters. */
export const text = (given: string): string => given.replaceAll("\0", "").replace(/\p{Surrogate}/gu, "\ufffd");

/** For text that tells rows apart. Without its NUL, "follow\0" would take the row of a real follow. */
export const keyText = (given: string): string => text(given.replaceAll("\0", "␀"));

/** For a json column: bytes become 0x hex. */
export function json(value: unknown): unknown {
  if (typeof value === "string") return text(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) return value.map(json);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, json(field)]));
}

/** Of a message or a chain event, whichever kind it has. */
export function bodyIn(holder: object): unknown {
  return Object.entries(holder).find(([name, body]) => name.endsWith("Body") && body)?.[1] ?? {};
}
