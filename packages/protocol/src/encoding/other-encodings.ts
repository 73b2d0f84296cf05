import protobuf from "protobufjs/minimal.js";

const LENGTH_DELIMITED = 2;

/** For each body of MessageData, by field number: the numbers of that body's packed repeated fields. */
const PACKED_FIELDS: Readonly<Record<number, readonly number[]>> = { 5: [2, 5], 17: [2], 19: [9] };

/** Re-encodes a protobuf message. `edit` returns each length-delimited field's new content, or undefined to drop it. */
function rewrite(bytes: Uint8Array, edit: (field: number, content: Uint8Array) => Uint8Array | undefined): Buffer {
  const reader = protobuf.Reader.create(bytes);
  const parts: Uint8Array[] = [];
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const tag = reader.uint32();
    if (tag % 8 !== LENGTH_DELIMITED) {
      parts.push(bytes.subarray(start, reader.skipType(tag % 8).pos));
      continue;
    }
    const content = edit(tag >>> 3, reader.bytes());
    if (content) parts.push(protobuf.Writer.create().uint32(tag).bytes(content).finish());
  }
  return Buffer.concat(parts);
}

/** Converts ts-proto's encoding of a MessageData to that of prost (Rust), which omits empty packed lists. */
export function withoutEmptyLists(data: Buffer): Buffer {
  try {
    return rewrite(data, (field, body) => {
      const packed = PACKED_FIELDS[field];
      return packed
        ? rewrite(body, (inner, content) => (content.length === 0 && packed.includes(inner) ? undefined : content))
        : body;
    });
  } catch {
    return data;
  }
}
