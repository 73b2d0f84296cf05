import protobuf from "protobufjs/minimal.js";

const LENGTH_DELIMITED = 2;

/** Field of MessageData → the packed lists of that body. */
const PACKED_FIELDS: Readonly<Record<number, readonly number[]>> = { 5: [2, 5], 17: [2], 19: [9] };

/** @param edit Gives a nested field's new content, or nothing to leave the field out. */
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

/** From ts-proto's encoding of a MessageData to prost's, which differs only in leaving out an empty list. */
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
