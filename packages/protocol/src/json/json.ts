// Hubble's JSON format.
import { toHex } from "@lyman/common";
import { base58 } from "@scure/base";
import { type FieldSchema, Protocol } from "../index.ts";
import { type Json, JsonFormat, type ValueFormat } from "./format.ts";

export { isRepeated, type Json, type JsonFormat, JsonSchemas } from "./format.ts";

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

export function bytesFormatOf(field: FieldSchema, protocol: unknown): "base64" | "base58" | "hex" | "text" {
  const format = BYTES_FORMATS[field.jsonName] ?? "base64";
  if (format !== "hex or base58") return format;
  return protocol === Protocol.SOLANA ? "base58" : "hex";
}

/** @param emptyHex What a hex field with no bytes is written as. */
export function bytesByName(field: FieldSchema, emptyHex: "" | "0x"): ValueFormat {
  return {
    write(bytes: Buffer, parent: Json): string {
      const format = bytesFormatOf(field, parent.protocol);
      if (format === "hex") return bytes.length > 0 ? toHex(bytes) : emptyHex;
      return format === "base58" ? base58.encode(bytes) : bytes.toString(format === "text" ? "utf8" : "base64");
    },
    schema: { type: "string", description: `Bytes, as ${BYTES_FORMATS[field.jsonName] ?? "base64"}` },
  };
}

export const HUBBLE_JSON = new JsonFormat((typeName, field) => ({
  names: namesOf(typeName, field),
  value: field.type === "TYPE_BYTES" ? bytesByName(field, "") : undefined,
}));

export function toJson(typeName: string, message: Json): Json {
  return HUBBLE_JSON.write(typeName, message);
}
