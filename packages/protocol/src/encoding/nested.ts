import protobuf from "protobufjs/minimal.js";

const LENGTH_DELIMITED = 2;

/** Returns the bytes of every field at a path of field numbers, for a reply of which only one deep part is needed. */
export function nestedFields(bytes: Buffer, [field, ...rest]: readonly number[]): Buffer[] {
  if (field === undefined) return [bytes];
  const reader = protobuf.Reader.create(bytes);
  const found: Buffer[] = [];
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag === field * 8 + LENGTH_DELIMITED) found.push(...nestedFields(reader.bytes() as Buffer, rest));
    else reader.skipType(tag % 8);
  }
  return found;
}
