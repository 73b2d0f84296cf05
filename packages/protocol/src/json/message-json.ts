// Converts signed messages to and from the JSON of the HTTP API.

import { EMPTY } from "@lyman/common";
import { base58 } from "@scure/base";
import {
  decode,
  encode,
  enumValuesOf,
  type FieldSchema,
  fieldsOf,
  HubError,
  Message,
  MessageData,
  Protocol,
} from "../index.ts";
import { bytesFormatOf, isRepeated, type Json, namesOf, toJson } from "./json.ts";

/** The length is capped because base58 takes quadratic time to decode. An address has 44 characters. */
const BASE58 = /^[1-9A-HJ-NP-Za-km-z]{0,256}$/;
const BASE64 = /^[\w+/-]*={0,2}$/;
const HEX = /^(0x)?[\da-f]*$/i;

function malformed(reason: string): HubError {
  return new HubError("bad_request.parse_failure", reason);
}

export function isJsonObject(value: unknown): value is Json {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function bytesFromJson(text: string, format: ReturnType<typeof bytesFormatOf>): Buffer | undefined {
  if (format === "text") return Buffer.from(text);
  if (format === "base58") return BASE58.test(text) ? Buffer.from(base58.decode(text)) : undefined;
  if (format === "base64") return BASE64.test(text) ? Buffer.from(text, "base64") : undefined;
  return HEX.test(text) && text.length % 2 === 0 ? Buffer.from(text.replace(/^0x/i, ""), "hex") : undefined;
}

/** Some tools write 64-bit integers as text. */
function integerFromJson(value: unknown): unknown {
  const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
  return Number.isSafeInteger(number) ? number : undefined;
}

function enumFromJson(value: unknown, typeName: string): unknown {
  if (Number.isInteger(value)) return value;
  for (const [number, name] of enumValuesOf(typeName)) if (name === value) return number;
  return undefined;
}

function valueFromJson(value: unknown, field: FieldSchema, parent: Json, path: string): unknown {
  const { type, typeName = "" } = field;
  const need = (what: string, converted: unknown): unknown => {
    if (converted === undefined) throw malformed(`${path} is not ${what}`);
    return converted;
  };
  if (type === "TYPE_MESSAGE")
    return need("an object", isJsonObject(value) ? fromJson(typeName, value, path) : undefined);
  if (type === "TYPE_ENUM") return need(`a known ${typeName.slice(1)}`, enumFromJson(value, typeName));
  if (type === "TYPE_STRING") return need("a string", typeof value === "string" ? value : undefined);
  if (type !== "TYPE_BYTES") return need("a whole number", integerFromJson(value));
  const format = bytesFormatOf(field, enumFromJson(parent.protocol ?? Protocol.ETHEREUM, ".Protocol"));
  return need(format, typeof value === "string" ? bytesFromJson(value, format) : undefined);
}

function defaultOf(field: FieldSchema): unknown {
  if (isRepeated(field)) return [];
  if (field.oneofIndex !== undefined || field.type === "TYPE_MESSAGE") return undefined;
  return field.type === "TYPE_BYTES" ? EMPTY : field.type === "TYPE_STRING" ? "" : 0;
}

/** Unknown keys are ignored, and null counts as absent. */
function fromJson(typeName: string, json: Json, path: string): Json {
  const message: Json = {};
  for (const field of fieldsOf(typeName)) {
    const [name = "", alias = name] = namesOf(typeName, field);
    const value = json[name] ?? json[alias] ?? undefined;
    if (value === undefined) message[name] = defaultOf(field);
    else if (!isRepeated(field)) message[name] = valueFromJson(value, field, json, `${path}.${name}`);
    else if (!Array.isArray(value)) throw malformed(`${path}.${name} is not a list`);
    else message[name] = value.map((item) => valueFromJson(item, field, json, `an item of ${path}.${name}`));
  }
  return message;
}

export function messageToJson(bytes: Buffer): Json {
  return toJson(".Message", Message.decode(bytes) as unknown as Json);
}

/** Returns the encoded Message, or throws a HubError. The hash is not checked here: `openMessage` does that. */
export function messageFromJson(json: Json): Buffer {
  const message = fromJson(".Message", json, "") as unknown as Message;
  const { data, dataBytes } = message;
  if (data && dataBytes?.length) {
    // A hub reads only dataBytes, so it would store something other than what a reader of this JSON sees.
    const signed = encode(MessageData, decode(MessageData, dataBytes, ".dataBytes"));
    if (!signed.equals(encode(MessageData, data))) throw malformed(".data differs from the signed .dataBytes");
  }
  return encode(Message, message);
}
