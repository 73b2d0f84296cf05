// Converts signed messages to the JSON of the HTTP API, and reads them from that JSON or from another program's.

import { EMPTY } from "@lyman/common";
import { decode, encode, type FieldSchema, fieldsOf, HubError, Message, MessageData, Protocol } from "../index.ts";
import { bytesFormatOf, isRepeated, type Json, namesOf, toJson } from "./json.ts";
import { bytesFromJson, enumFromJson, integerFromJson, isJsonObject } from "./read-values.ts";

export { isJsonObject };

/** Hubs write each bytes field in a format of its own. Protobuf's JSON, and so the SDK's, has base64 for all. */
type Dialect = "hub" | "protobuf";

const BASE64_HASH = /^[\w+/-]{27}=?$/;
const MAX_QUOTED_LENGTH = 60;

interface ReadableField extends FieldSchema {
  /** The keys under which the field may appear. */
  keys: string[];
}

const readableFields = new Map<string, ReadableField[]>();

function readableFieldsOf(typeName: string): ReadableField[] {
  const known = readableFields.get(typeName);
  if (known) return known;
  const fields = fieldsOf(typeName).map((field) => {
    const keys = [...new Set([...namesOf(typeName, field), field.name])];
    // Go's encoding/json capitalizes the members of a oneof.
    if (field.oneofIndex !== undefined) keys.push(field.jsonName.replace(/^./, (first) => first.toUpperCase()));
    // Snapchain has its own name for one field, and names the scopes, which the schema declares as integers.
    if (field.jsonName === "verificationType") keys.push("type");
    return { ...field, keys, ...(field.jsonName === "scopes" && { type: "TYPE_ENUM", typeName: ".MessageType" }) };
  });
  readableFields.set(typeName, fields);
  return fields;
}

function malformed(reason: string): HubError {
  return new HubError("bad_request.parse_failure", reason);
}

function wrongValue(path: string, expected: string, value: unknown): never {
  const text = typeof value === "object" && value !== null ? undefined : JSON.stringify(value);
  const quoted = text && text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text;
  throw malformed(`${path} is not ${expected}${quoted ? `: ${quoted}` : ""}`);
}

function valueFromJson(value: unknown, field: FieldSchema, parent: Json, path: string, dialect: Dialect): unknown {
  const { type, typeName = "" } = field;
  if (type === "TYPE_MESSAGE")
    return isJsonObject(value) ? fromJson(typeName, value, path, dialect) : wrongValue(path, "an object", value);
  if (type === "TYPE_ENUM")
    return enumFromJson(value, typeName) ?? wrongValue(path, `a known ${typeName.slice(1)}`, value);
  if (type === "TYPE_STRING") return typeof value === "string" ? value : wrongValue(path, "a string", value);
  if (type !== "TYPE_BYTES") return integerFromJson(value) ?? wrongValue(path, "a whole number", value);
  const protocol = enumFromJson(parent.protocol ?? Protocol.ETHEREUM, ".Protocol");
  const format = dialect === "protobuf" ? "base64" : bytesFormatOf(field, protocol);
  return bytesFromJson(value, format) ?? wrongValue(path, typeof value === "object" ? "bytes" : format, value);
}

function defaultOf(field: FieldSchema): unknown {
  if (isRepeated(field)) return [];
  if (field.oneofIndex !== undefined || field.type === "TYPE_MESSAGE") return undefined;
  return field.type === "TYPE_BYTES" ? EMPTY : field.type === "TYPE_STRING" ? "" : 0;
}

/** Unknown keys are ignored, and null counts as absent. */
function fromJson(typeName: string, given: Json, path: string, dialect: Dialect): Json {
  // Go's encoding/json nests a oneof's member under the oneof's name.
  const oneof = given.Body ?? given.Parent ?? given.Target ?? given.Embed;
  const json = isJsonObject(oneof) ? { ...given, ...oneof } : given;
  const message: Json = {};
  for (const field of readableFieldsOf(typeName)) {
    const name = field.jsonName;
    let value: unknown;
    for (const key of field.keys) value ??= json[key];
    if (value === undefined || value === null) message[name] = defaultOf(field);
    else if (!isRepeated(field)) message[name] = valueFromJson(value, field, json, `${path}.${name}`, dialect);
    else if (!Array.isArray(value)) wrongValue(`${path}.${name}`, "a list", value);
    else message[name] = value.map((item, at) => valueFromJson(item, field, json, `${path}.${name}[${at}]`, dialect));
  }
  return message;
}

export function messageToJson(bytes: Buffer): Json {
  return toJson(".Message", Message.decode(bytes) as unknown as Json);
}

/** Returns the encoded Message, or throws a HubError. The hash is not checked here: `openReencoded` does that. */
export function messageFromJson(json: Json): Buffer {
  const dialect = typeof json.hash === "string" && BASE64_HASH.test(json.hash) ? "protobuf" : "hub";
  const message = fromJson(".Message", json, "", dialect) as unknown as Message;
  const { data, dataBytes } = message;
  if (data && dataBytes?.length) {
    // A hub reads only dataBytes, so it would store something other than what a reader of this JSON sees.
    const signed = encode(MessageData, decode(MessageData, dataBytes, ".dataBytes"));
    if (!signed.equals(encode(MessageData, data))) throw malformed(".data differs from the signed .dataBytes");
  } else if (data && !Object.entries(data).some(([name, value]) => name.endsWith("Body") && value)) {
    throw malformed(".data has no known body, such as castAddBody");
  }
  return encode(Message, message);
}
