// Checks the conformance vectors of farcasterxyz/protocol, which are not ours to ship.
// Usage: npx tsx test/conformance/check-vectors.ts <its vectors/v1 directory>
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ed25519Key, encode, MessageData, OpaqueMessage, openMessage, verifyEd25519 } from "@lyman/protocol";

const dir = process.argv[2];
const { vectors } = JSON.parse(readFileSync(join(dir, "manifest.json"), "utf8"));
assert.ok(vectors.length > 0, "the manifest lists no vectors");

for (const { id, message_file, expected, fid, timestamp, signer_private_key } of vectors) {
  const bytes = readFileSync(join(dir, message_file));
  const dataAlone = encode(OpaqueMessage, { ...OpaqueMessage.decode(bytes), dataBytes: undefined });
  for (const { data, hash, signature, signer, bytes: served } of [bytes, dataAlone].map(openMessage)) {
    const found = {
      data_bytes: (OpaqueMessage.decode(served).dataBytes ?? encode(MessageData, data)).toString("hex"),
      hash: hash.toString("hex"),
      signature: ed25519Key(Buffer.from(signer_private_key, "hex")).sign(hash).toString("hex"),
      signer: signer.toString("hex"),
    };
    assert.deepEqual({ ...expected, ...found }, expected, id);
    assert.deepEqual([data.fid, data.timestamp], [fid, timestamp], id);
    assert.ok(verifyEd25519(signature, hash, signer), id);
  }
  assert.equal(openMessage(bytes).bytes.toString("hex"), expected.message_bytes, id);
}
console.log(`vectors: ${vectors.length} passed, 0 failed`);
