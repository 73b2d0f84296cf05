// The protobuf file format: each encoded Message is prefixed by its length as a varint ("length-delimited").
import { EMPTY, joinBytes, SetupError } from "@lyman/common";
import { decode, ExportMarks, encode, MAX_MESSAGE_BYTES } from "@lyman/protocol";
import { describePlace, type FileFormat, type Place } from "./format.ts";

/** Three varint bytes can hold the length of the largest message. */
const MAX_PREFIX_BYTES = 3;

function lengthPrefix(length: number): number[] {
  return length < 0x80 ? [length] : [(length & 0x7f) | 0x80, ...lengthPrefix(length >> 7)];
}

/** Returns undefined if the bytes end within the prefix, and a length of NaN if no message can have that length. */
function readPrefix(bytes: Buffer): { start: number; length: number } | undefined {
  let length = 0;
  for (let index = 0; index < MAX_PREFIX_BYTES; index++) {
    const byte = bytes[index];
    if (byte === undefined) return undefined;
    length |= (byte & 0x7f) << (7 * index);
    if (byte < 0x80) return { start: index + 1, length: byte > 0 && length <= MAX_MESSAGE_BYTES ? length : Number.NaN };
  }
  return { start: 0, length: Number.NaN };
}

/**
 * Every message has over 127 bytes, so the first byte of its length prefix is over 127. A JSON file starts with such a
 * byte only if the file has a byte-order mark.
 */
export function looksLikeProtobuf(head: Buffer): boolean {
  const isUtf8Mark = head[0] === 0xef && head[1] === 0xbb;
  return (head[0] ?? 0) >= 0x80 && !isUtf8Mark && !Number.isNaN(readPrefix(head)?.length);
}

async function* split(chunks: AsyncIterable<Buffer>): AsyncGenerator<{ place: Place; raw: Buffer }[]> {
  let [rest, record, offset] = [EMPTY, 1, 0];
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    const records: { place: Place; raw: Buffer }[] = [];
    let prefix = readPrefix(rest);
    for (; prefix && prefix.start + prefix.length <= rest.length; prefix = readPrefix(rest)) {
      const end = prefix.start + prefix.length;
      records.push({ place: { record: record++, offset }, raw: rest.subarray(prefix.start, end) });
      rest = rest.subarray(end);
      offset += end;
    }
    yield records;
    if (Number.isNaN(prefix?.length)) {
      const place = describePlace({ record, offset });
      throw new SetupError(`it is damaged: ${place} has a length that no message has, so the rest cannot be read`);
    }
  }
  if (rest.length > 0) throw new SetupError(`it is cut short, within ${describePlace({ record, offset })}`);
}

export const protobuf: FileFormat<Buffer> = {
  split,
  parse: (message) => ({ message, marks: decode(ExportMarks, message, "the message") }),
  write(message, marks) {
    const appended = encode(ExportMarks, marks);
    return joinBytes(...lengthPrefix(message.length + appended.length), message, appended);
  },
};
