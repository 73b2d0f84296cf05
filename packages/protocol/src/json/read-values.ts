// Reads single protobuf values from JSON, in each spelling that hubs, SDKs and protobuf libraries give them.
// Each reader returns undefined for a value that it cannot read.
import { base58 } from "@scure/base";
import { enumValuesOf } from "../index.ts";
import type { bytesFormatOf, Json } from "./json.ts";

export type BytesFormat = ReturnType<typeof bytesFormatOf>;

/** The length is capped because base58 takes quadratic time to decode. An address has 44 characters. */
const BASE58 = /^[1-9A-HJ-NP-Za-km-z]{0,256}$/;
const BASE64 = /^[\w+/-]*={0,2}$/;
const HEX = /^(0x)?[\da-f]*$/i;

export function isJsonObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const isHex = (text: string): boolean => text.length % 2 === 0 && HEX.test(text);

/** Writers disagree on which fields are hex and which are base64, so "0x" or padding overrules the expected format. */
function bytesFromText(text: string, expected: BytesFormat): Buffer | undefined {
  if (expected === "text") return Buffer.from(text);
  if (text.startsWith("0x") && isHex(text)) return Buffer.from(text.slice(2), "hex");
  if (expected === "base64" || text.endsWith("=")) return BASE64.test(text) ? Buffer.from(text, "base64") : undefined;
  if (expected === "base58") return BASE58.test(text) ? Buffer.from(base58.decode(text)) : undefined;
  return isHex(text) ? Buffer.from(text.replace(/^0X/, ""), "hex") : undefined;
}

const isByte = (value: unknown): value is number => typeof value === "number" && value === (value & 0xff);

/** `JSON.stringify` writes a Buffer as {"type":"Buffer","data":[7,8]}, and a Uint8Array as {"0":7,"1":8}. */
function itemsOf(value: unknown): unknown {
  if (!isJsonObject(value)) return value;
  return value.type === "Buffer" ? value.data : Object.keys(value).map((_, index) => value[index]);
}

export function bytesFromJson(value: unknown, expected: BytesFormat): Buffer | undefined {
  if (typeof value === "string") return bytesFromText(value, expected);
  const items = itemsOf(value);
  return Array.isArray(items) && items.every(isByte) ? Buffer.from(items) : undefined;
}

/** Protobuf's own JSON has 64-bit integers as text. */
export function integerFromJson(value: unknown): number | undefined {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return Number.isSafeInteger(number) ? (number as number) : undefined;
}

const looseName = (name: string): string => name.replaceAll("_", "").toLowerCase();

/** Reads a number or a name. Snapchain spells some names in its own way, as UnitTypeLegacy for UNIT_TYPE_LEGACY. */
export function enumFromJson(value: unknown, typeName: string): number | undefined {
  if (typeof value !== "string") return integerFromJson(value);
  const values = enumValuesOf(typeName);
  for (const [number, name] of values) if (name === value) return number;
  for (const [number, name] of values) if (looseName(name) === looseName(value)) return number;
  return integerFromJson(value);
}
