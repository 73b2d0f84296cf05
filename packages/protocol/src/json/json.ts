// Converts protobuf values to Hubble's JSON format, and builds the JSON Schemas that describe that format.

import { toHex } from "@lyman/common";
import { base58 } from "@scure/base";
import { enumValuesOf, type FieldSchema, fieldsOf, Protocol } from "../index.ts";

export type Json = Record<string, unknown>;

/** Hubble picks a bytes field's format by its name, at any depth. Unlisted fields are base64, even `targetHash`. */
const BYTES_FORMATS: Readonly<Record<string, "hex" | "hex or base58" | "text">> = {
  hash: "hex",
  signer: "hex",
  transactionHash: "hex",
  key: "hex",
  owner: "hex",
  to: "hex",
  from: "hex",
  recoveryAddress: "hex",
  address: "hex or base58",
  blockHash: "hex or base58",
  name: "text",
};

/** Extra names under which a field is also written, for clients of older Hubbles and of Snapchain. */
const ALIASES: Readonly<Record<string, Record<string, string>>> = {
  ".MessageData": { verificationAddAddressBody: "verificationAddEthAddressBody" },
  ".VerificationAddAddressBody": { claimSignature: "ethSignature" },
  ".HubInfoResponse": { peerId: "peer_id" },
  ".DbStats": { numFidEvents: "numFidRegistrations" },
};

export function namesOf(typeName: string, { jsonName }: FieldSchema): string[] {
  const alias = ALIASES[typeName]?.[jsonName];
  return alias ? [jsonName, alias] : [jsonName];
}

export const isRepeated = (field: FieldSchema): boolean => field.label === "LABEL_REPEATED";

export function bytesFormatOf(field: FieldSchema, protocol: unknown): "base64" | "base58" | "hex" | "text" {
  const format = BYTES_FORMATS[field.jsonName] ?? "base64";
  if (format !== "hex or base58") return format;
  return protocol === Protocol.SOLANA ? "base58" : "hex";
}

function bytesToJson(bytes: Buffer, field: FieldSchema, parent: Json): string {
  const format = bytesFormatOf(field, parent.protocol);
  if (format === "base64" || bytes.length === 0) return bytes.toString("base64");
  if (format === "text") return bytes.toString();
  return format === "base58" ? base58.encode(bytes) : toHex(bytes);
}

function valueToJson(value: unknown, field: FieldSchema, parent: Json): unknown {
  const { type, typeName = "" } = field;
  if (type === "TYPE_MESSAGE") return toJson(typeName, value as Json);
  if (type === "TYPE_ENUM") return enumValuesOf(typeName).get(value as number) ?? value;
  return type === "TYPE_BYTES" ? bytesToJson(value as Buffer, field, parent) : value;
}

/** Writes default values and empty lists too. Only unset fields are left out. */
export function toJson(typeName: string, message: Json): Json {
  const json: Json = {};
  for (const field of fieldsOf(typeName)) {
    const value = message[field.jsonName];
    if (value === undefined) continue;
    const converted = isRepeated(field)
      ? (value as unknown[]).map((item) => valueToJson(item, field, message))
      : valueToJson(value, field, message);
    for (const name of namesOf(typeName, field)) json[name] = converted;
  }
  return json;
}

/** Collects the JSON Schema of each referenced type, and of the types that it contains, for the OpenAPI document. */
export class JsonSchemas {
  readonly byName: Record<string, Json> = {};

  reference(typeName: string): Json {
    const name = typeName.slice(1);
    if (!this.byName[name]) {
      // The placeholder stops the recursion when a type contains itself.
      this.byName[name] = {};
      this.byName[name] = this.#describeMessage(typeName);
    }
    return { $ref: `#/components/schemas/${name}` };
  }

  #describeMessage(typeName: string): Json {
    const properties: Json = {};
    const required: string[] = [];
    for (const field of fieldsOf(typeName)) {
      const schema = this.#describeValue(field);
      const isAlwaysThere = isRepeated(field) || (field.oneofIndex === undefined && field.type !== "TYPE_MESSAGE");
      for (const name of namesOf(typeName, field)) {
        properties[name] = isRepeated(field) ? { type: "array", items: schema } : schema;
        if (isAlwaysThere) required.push(name);
      }
    }
    return { type: "object", properties, required };
  }

  #describeValue({ type, typeName = "", jsonName }: FieldSchema): Json {
    if (type === "TYPE_MESSAGE") return this.reference(typeName);
    if (type === "TYPE_ENUM") return { type: "string", enum: [...enumValuesOf(typeName).values()] };
    if (type === "TYPE_BYTES")
      return { type: "string", description: `Bytes, as ${BYTES_FORMATS[jsonName] ?? "base64"}` };
    return { type: type === "TYPE_STRING" ? "string" : type === "TYPE_BOOL" ? "boolean" : "integer" };
  }
}
