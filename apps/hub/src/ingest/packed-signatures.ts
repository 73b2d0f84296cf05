// Signatures cross to a worker as one transferred buffer of fixed-size records: signature, signer, hash.
import type { SignedMessage } from "@lyman/protocol";
import { PUBLIC_KEY_BYTES, SIGNATURE_BYTES, verifyEd25519 } from "@lyman/protocol/ed25519";

const HASH_OFFSET = SIGNATURE_BYTES + PUBLIC_KEY_BYTES;
const RECORD_BYTES = HASH_OFFSET + 20;

export function packSignatures(messages: readonly SignedMessage[]): Buffer<ArrayBuffer> {
  // A buffer from Node's shared pool could not be transferred to a worker.
  const packed = Buffer.allocUnsafeSlow(messages.length * RECORD_BYTES);
  for (const [index, { signature, signer, hash }] of messages.entries()) {
    const offset = index * RECORD_BYTES;
    packed.set(signature, offset);
    packed.set(signer, offset + SIGNATURE_BYTES);
    packed.set(hash, offset + HASH_OFFSET);
  }
  return packed;
}

export function verifyPacked(packed: Buffer): boolean[] {
  const verdicts: boolean[] = [];
  for (let offset = 0; offset < packed.length; offset += RECORD_BYTES) {
    const signature = packed.subarray(offset, offset + SIGNATURE_BYTES);
    const signer = packed.subarray(offset + SIGNATURE_BYTES, offset + HASH_OFFSET);
    verdicts.push(verifyEd25519(signature, packed.subarray(offset + HASH_OFFSET, offset + RECORD_BYTES), signer));
  }
  return verdicts;
}
