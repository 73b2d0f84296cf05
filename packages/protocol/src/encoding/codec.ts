import { isUtf8 } from "node:buffer";
import { asBuffer, messageOf } from "@lyman/common";
import protobuf from "protobufjs/minimal.js";
import { HubError } from "../errors.ts";

/** What is generated for each protobuf type. */
export interface Codec<T> {
  encode(value: T): protobuf.Writer;
  decode(input: protobuf.Reader | Uint8Array): T;
}

/** More than a reply can hold of real messages. An empty field takes two bytes to send, and a whole Buffer to decode. */
const MAX_BYTE_FIELDS = 65_536;

/** The stock reader mends bad text. We serve signed bytes as they came, and Go and Rust clients would choke on it. */
class StrictReader extends protobuf.BufferReader {
  #fieldsLeft = MAX_BYTE_FIELDS;

  override bytes(): Uint8Array {
    if (--this.#fieldsLeft < 0) throw new Error(`it has more than ${MAX_BYTE_FIELDS} fields`);
    return super.bytes();
  }

  override string(): string {
    const bytes = this.bytes();
    if (!isUtf8(bytes)) throw new Error("text is not valid UTF-8");
    return bytes.toString();
  }
}

export function encode<T>(codec: Codec<T>, value: NoInfer<T>): Buffer {
  return asBuffer(codec.encode(value).finish());
}

/**
 * Decodes bytes from outside. Byte fields of the result share memory with them.
 * @param what Names the input in the refusal.
 */
export function decode<T>(codec: Codec<T>, bytes: Uint8Array, what: string): T {
  const reader = new StrictReader(asBuffer(bytes));
  try {
    const value = codec.decode(reader);
    if (reader.pos !== reader.len) throw new Error(`stray bytes at offset ${reader.pos}`);
    return value;
  } catch (cause) {
    throw new HubError("bad_request.parse_failure", `${what} cannot be decoded: ${messageOf(cause)}`, { cause });
  }
}
