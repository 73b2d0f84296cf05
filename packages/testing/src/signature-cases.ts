// Seeded Ed25519 signatures, valid and invalid, in each class on which verifiers are known to differ.
import { createHash } from "node:crypto";
import { ed25519Key } from "@lyman/protocol/ed25519";
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519";

const { BASE } = ed25519.Point;
const { n: L, p: P } = ed25519.Point.CURVE();
const TORSION = ED25519_TORSION_SUBGROUP.map((hex) => ed25519.Point.fromHex(hex));

const sha512 = (...parts) =>
  createHash("sha512")
    .update(Buffer.concat(parts.map((part) => Buffer.from(part))))
    .digest();
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
const toBytes = (value) => Buffer.from(value.toString(16).padStart(64, "0"), "hex").reverse();
const bytesOf = (point) => Buffer.from(point.toBytes());

function flipped(bytes, bit) {
  const copy = Buffer.from(bytes);
  copy[(bit >> 3) % copy.length] ^= 1 << (bit & 7);
  return copy;
}

/** An honest key's signatures, and their simple corruptions. These are quick to make. Yields [class, case]. */
export function* plainCases(seed, count) {
  const key = ed25519Key(sha512(`key ${seed}`).subarray(0, 32));
  for (let index = 0; index < count; index++) {
    const dice = sha512(`${seed} ${index}`);
    const hash = dice.subarray(0, 20);
    const valid = { signature: key.sign(hash), signer: key.publicKey, hash };
    const bit = dice.readUInt16BE(20);
    yield ["valid", valid];
    if (index % 4 === 0)
      yield ["a flipped bit of the signature", { ...valid, signature: flipped(valid.signature, bit) }];
    if (index % 4 === 1) yield ["a flipped bit of the message", { ...valid, hash: flipped(hash, bit) }];
    if (index % 8 !== 2) continue;
    const s = toNumber(valid.signature.subarray(32)) + BigInt(1 + (bit % 14)) * L;
    yield ["S + k L", { ...valid, signature: Buffer.concat([valid.signature.subarray(0, 32), toBytes(s)]) }];
  }
}

/** Signatures that satisfy the equation, or nearly, with points that no honest signer makes. */
export function* torsionCases(seed) {
  const secret = toNumber(sha512(`secret ${seed}`)) % L;
  const key = BASE.multiply(secret);
  function sign(signer, r, rBytes, name) {
    const hash = sha512(`${seed} ${name}`).subarray(0, 20);
    const s = (r + toNumber(sha512(rBytes, signer, hash)) * secret) % L;
    return { signature: Buffer.concat([rBytes, toBytes(s)]), signer, hash };
  }
  for (const [index, torsion] of TORSION.entries()) {
    const signer = bytesOf(key.add(torsion));
    const r = toNumber(sha512(`nonce ${seed} ${index}`)) % L;
    const nonce = BASE.multiply(r);
    for (const [other, small] of TORSION.entries()) {
      const name = `${index} ${other}`;
      yield ["torsion in the key or in R", sign(signer, r, bytesOf(nonce.add(small)), name)];
      yield ["R of small order", sign(signer, 0n, bytesOf(small), name)];
      yield ["R of small order, with the other sign", sign(signer, 0n, flipped(bytesOf(small), 255), name)];
      yield ["R with a y of p or more", sign(signer, 0n, toBytes(P + BigInt(other)), name)];
    }
  }
}

/** Keys that libsodium never accepts, with signatures that a careless verifier would. */
export function* badKeyCases(seed) {
  const r = toNumber(sha512(`nonce ${seed}`)) % L;
  const signature = Buffer.concat([bytesOf(BASE.multiply(r)), toBytes(r)]);
  const keys = [
    ...TORSION.map((point) => ["a key of small order", bytesOf(point)]),
    ...[0n, 1n, 3n, 18n].map((y) => ["a key with a y of p or more", toBytes(P + y)]),
    ["a key that is no point", toBytes(2n)],
  ];
  for (const [name, signer] of keys) {
    for (let index = 0; index < 32; index++)
      yield [name, { signature, signer, hash: sha512(`${seed} ${index}`).subarray(0, 20) }];
  }
}
