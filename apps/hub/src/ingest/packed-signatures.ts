// Signatures cross to a worker as one buffer of fixed-size records: signature, signer, hash, and one flag.
import type { SignedMessage } from "@lyman/protocol";
import { PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from "@lyman/protocol/ed25519";
import type { Submitted } from "@lyman/verifier";

const HASH_OFFSET = SIGNATURE_BYTES + PUBLIC_KEY_BYTES;
const FLAG_OFFSET = HASH_OFFSET + 20;
const RECORD_BYTES = FLAG_OFFSET + 1;

/** Whether the message's signer is known to be a key of its fid. */
export type IsRegistered = (message: SignedMessage) => boolean;

export interface WorkerRequest {
  packed: ArrayBuffer;
  /** With 0, libsodium verifies everything. */
  maxTables: number;
}

export interface WorkerReply {
  /** 1 for each valid signature, and 0 for each other. */
  verdicts: Uint8Array;
  /** The signature, signer and hash in hex, if the tables and libsodium disagreed on one in this batch. */
  disputed?: string;
}

export function packSignatures(messages: readonly SignedMessage[], isRegistered: IsRegistered): ArrayBuffer {
  const packed = new Uint8Array(messages.length * RECORD_BYTES);
  for (const [index, message] of messages.entries()) {
    const offset = index * RECORD_BYTES;
    packed.set(message.signature, offset);
    packed.set(message.signer, offset + SIGNATURE_BYTES);
    packed.set(message.hash, offset + HASH_OFFSET);
    packed[offset + FLAG_OFFSET] = Number(isRegistered(message));
  }
  return packed.buffer;
}

export function unpackSignatures(bytes: ArrayBuffer): Submitted[] {
  const packed = Buffer.from(bytes);
  return Array.from({ length: packed.length / RECORD_BYTES }, (_, index) => {
    const offset = index * RECORD_BYTES;
    return {
      signature: packed.subarray(offset, offset + SIGNATURE_BYTES),
      signer: packed.subarray(offset + SIGNATURE_BYTES, offset + HASH_OFFSET),
      hash: packed.subarray(offset + HASH_OFFSET, offset + FLAG_OFFSET),
      isRegistered: packed[offset + FLAG_OFFSET] === 1,
    };
  });
}
