// gRPC's framing. Each message has a prefix: one byte that says whether it is compressed, and four for its length.
import { gunzipSync, inflateSync } from "node:zlib";
import { MAX_REQUEST_BYTES } from "@lyman/protocol";
import { SMALL_BYTES } from "../limits/byte-budget.ts";
import { CallError, Status } from "./errors.ts";

const PREFIX_BYTES = 5;
const DECOMPRESSORS = new Map([
  ["deflate", inflateSync],
  ["gzip", gunzipSync],
]);

export const ACCEPTED_ENCODINGS = ["identity", ...DECOMPRESSORS.keys()].join(",");

/** Replies are never compressed. */
export function frame(message: Buffer): Buffer {
  const framed = Buffer.allocUnsafe(PREFIX_BYTES + message.length);
  framed[0] = 0;
  framed.set(message, framed.writeUInt32BE(message.length, 1));
  return framed;
}

function tooLarge(size: string): CallError {
  // Clients tell this from a gateway's rate limit, which has the same status, by the words "larger than max".
  return new CallError(Status.ResourceExhausted, `Received message larger than max (${size} vs ${MAX_REQUEST_BYTES})`);
}

/** Returns undefined if the result would be larger than `maxBytes`. */
function decompress(bytes: Buffer, encoding: string | undefined, maxBytes: number): Buffer | undefined {
  if (encoding === undefined || encoding === "identity") {
    throw new CallError(Status.Internal, "the request is marked as compressed, but grpc-encoding does not say how");
  }
  const decompressor = DECOMPRESSORS.get(encoding);
  if (!decompressor) throw new CallError(Status.Unimplemented, `grpc-encoding must be one of ${ACCEPTED_ENCODINGS}`);
  try {
    return decompressor(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw new CallError(Status.Internal, `the request is not valid ${encoding}`);
  }
}

/** A message as it arrived. */
export interface Frame {
  bytes: Buffer;
  isCompressed: boolean;
}

/** Splits a call's incoming bytes into frames. It copies them, since a chunk keeps a socket's whole buffer alive. */
export class FrameReader {
  readonly #encoding: string | undefined;
  readonly #prefix = Buffer.allocUnsafe(PREFIX_BYTES);
  /** What is being filled: the prefix, or the message that it announced. */
  #part = this.#prefix;
  #filled = 0;

  /** @param encoding The call's `grpc-encoding` header. */
  constructor(encoding: string | undefined) {
    this.#encoding = encoding;
  }

  /** Yields the frames that this chunk completes. Throws a CallError for one that is too large. */
  *read(chunk: Buffer): Generator<Frame> {
    let at = 0;
    for (;;) {
      const copied = chunk.copy(this.#part, this.#filled, at);
      at += copied;
      this.#filled += copied;
      const part = this.#part;
      if (this.#filled < part.length) return;
      this.#filled = 0;
      this.#part = part === this.#prefix ? this.#allocate() : this.#prefix;
      if (part !== this.#prefix) yield { bytes: part, isCompressed: this.#prefix[0] !== 0 };
    }
  }

  /** The frame's message, or undefined if decompressing it needs a reservation. */
  smallMessageOf({ bytes, isCompressed }: Frame): Buffer | undefined {
    return isCompressed ? decompress(bytes, this.#encoding, SMALL_BYTES) : bytes;
  }

  largeMessageOf({ bytes }: Frame): Buffer {
    const message = decompress(bytes, this.#encoding, MAX_REQUEST_BYTES);
    if (!message) throw tooLarge(`over ${MAX_REQUEST_BYTES}`);
    return message;
  }

  /** The memory that the unfinished message may come to take, or 0 between messages. */
  get expectedBytes(): number {
    if (this.#part === this.#prefix) return 0;
    return this.#prefix[0] && this.#part.length > SMALL_BYTES ? MAX_REQUEST_BYTES : this.#part.length;
  }

  /** Throws a CallError if the bytes ended inside a message. */
  checkComplete(): void {
    if (this.#part !== this.#prefix || this.#filled > 0)
      throw new CallError(Status.Internal, "the request is cut short");
  }

  #allocate(): Buffer<ArrayBuffer> {
    const length = this.#prefix.readUInt32BE(1);
    if (length > MAX_REQUEST_BYTES) throw tooLarge(String(length));
    return Buffer.allocUnsafe(length);
  }
}
