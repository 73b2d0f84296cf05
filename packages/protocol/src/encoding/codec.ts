import { isUtf8 } from "node:buffer";
import { asBuffer, messageOf } from "@lyman/common";
import protobuf from "protobufjs/minimal.js";
import { HubError } from "../errors.ts";

/** The encoder and decoder that ts-proto generates for each protobuf type. */
export interface Codec<T> {
  encode(value: T): protobuf.Writer;
  decode(input: protobuf.Reader | Uint8Array): T;
}

/** Bounds a decode's memory, because an empty field is two bytes on the wire but a whole Buffer once decoded. */
const MAX_BYTE_FIELDS = 65_536;

/**
 * Rejects invalid UTF-8, which protobufjs would repair. Signed bytes are served unchanged, and Go and Rust clients
 * would fail to decode them.
 */
class StrictReader extends protobuf.BufferReader {
  #fieldsLeft = MAX_BYTE_FIELDS;

  override bytes(): Uint8Array {
    if (--this.#fieldsLeft < 0) throw new Error(`it has more than ${MAX_BYTE_FIELDS} fields`);
    return super.bytes();
  }

  override string(): string {
    const bytes = this.bytes();
    const text = bytes.toString();
    // Decoding replaces whatever is invalid with U+FFFD, so other text needs no second pass.
    if (text.includes("\ufffd") && !isUtf8(bytes)) throw new Error("text is not valid UTF-8");
    return text;
  }
}

export function encode<T>(codec: Codec<T>, value: NoInfer<T>): Buffer {
  return asBuffer(codec.encode(value).finish());
}

/**
 * Decodes untrusted bytes, or throws a HubError. The result's byte fields share memory with the input.
 * @param what Names the input in the error message.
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
