import { fromHex } from "@lyman/common";
import { fieldsOf, invalidParam } from "@lyman/protocol";

function toValue(value: unknown, type: string, typeName: string | undefined, name: string): unknown {
  if (typeof value === "bigint") return Number(value);
  if (type === "TYPE_MESSAGE" && typeName) return normalise(Object(value), typeName);
  if (type !== "TYPE_BYTES" || value instanceof Uint8Array) return value;
  if (typeof value === "string" && name === "name") return Buffer.from(value);
  if (typeof value === "string" && /^0x([\da-f]{2})*$/i.test(value)) return fromHex(value as `0x${string}`);
  throw invalidParam(`${name} must be bytes, or hex that starts with 0x`);
}

/** Converts hex strings and bigints in a request. The encoder would silently read a string as base64 and a bigint as 0. */
export function normalise(request: Record<string, unknown>, typeName: string): Record<string, unknown> {
  const fields = fieldsOf(typeName).flatMap(({ jsonName: name, type, typeName: nested }) => {
    const value = request[name];
    if (value === undefined || value === null) return [];
    const convert = (item: unknown): unknown => toValue(item, type, nested, name);
    return [[name, Array.isArray(value) ? value.map(convert) : convert(value)]];
  });
  return Object.fromEntries(fields);
}
