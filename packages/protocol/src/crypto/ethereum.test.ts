// Other hubs recover with viem, so viem is the twin that each verdict is held against.
import { fromHex, toHex } from "@lyman/common";
import { signatureVariants } from "@lyman/testing/signature-variants";
import { propertyRuns } from "@lyman/testing/users";
import fc from "fast-check";
import * as viem from "viem";
import { privateKeyToAddress, sign } from "viem/accounts";
import { expect, test } from "vitest";
import { addressOfKey, recoverAddress, signDigest, typedDataHasher } from "./ethereum.ts";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map((each) => Buffer.from(each));
const signed = async (digest, seed) =>
  fromHex(await sign({ hash: toHex(digest), privateKey: viem.keccak256(seed), to: "hex" }));

async function expectSameSigner(hash, signature) {
  const expected = await viem.recoverAddress({ hash, signature }).then(fromHex, () => undefined);
  expect(await recoverAddress(hash, signature), toHex(signature)).toEqual(expected);
  return expected;
}

test.each([0x00, 0x5a, 0xff])(
  "each edge of a signature has viem's signer, for a digest filled with %i",
  async (byte) => {
    const digest = Buffer.alloc(32, byte);
    const signers = [];
    for (const variant of signatureVariants(await signed(digest, digest)))
      signers.push(await expectSameSigner(digest, variant));
    // Two spellings of the parity, each with a low and a high s.
    expect(signers.filter((signer) => signer?.equals(signers[0])).length).toBeGreaterThanOrEqual(4);
    expect(signers).toContain(undefined);
  },
);

test("a signature whose key would be the point at infinity has no signer", async () => {
  // With R = G and s equal to the digest, sR − digest·G is infinity.
  const r = fromHex("0x79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798");
  const digest = Buffer.alloc(32, 1);
  expect(await expectSameSigner(digest, Buffer.concat([r, digest, Buffer.of(27)]))).toBeUndefined();
  expect(await expectSameSigner(digest, Buffer.concat([r, digest, Buffer.of(28)]))).toBeDefined();
});

test("real and random signatures have viem's signer", async () => {
  const property = fc.asyncProperty(bytes(32), bytes(64), fc.constantFrom(27, 28), async (digest, random, v) => {
    expect(await expectSameSigner(digest, await signed(digest, random))).toBeDefined();
    await expectSameSigner(digest, Buffer.concat([random, Buffer.of(v)]));
  });
  await fc.assert(property, { seed: 1, numRuns: propertyRuns(50) });
});

const DOMAIN = { name: "é", version: "1", salt: toHex(Buffer.alloc(32, 9)) };
const FIELDS = ["string", "address", "bytes32", "uint8", "uint256"].map((type) => ({ name: `${type}Field`, type }));
const digestOf = typedDataHasher(DOMAIN, "All", FIELDS);
const struct = fc.record({
  stringField: fc.oneof(
    fc.string({ unit: "binary" }),
    fc.constantFrom("", "0x", "0x1234", "\ud83e", "🥝".repeat(10_000)),
  ),
  addressField: bytes(20),
  bytes32Field: bytes(32),
  uint8Field: fc.nat(255),
  uint256Field: fc.maxSafeNat(),
});

test("a key has viem's address, and makes viem's signatures", async () => {
  for (let byte = 0; byte < 20; byte++) {
    const digest = Buffer.alloc(32, byte);
    const key = viem.keccak256(digest);
    expect(await addressOfKey(fromHex(key))).toEqual(fromHex(privateKeyToAddress(key)));
    expect(await signDigest(digest, fromHex(key))).toEqual(await signed(digest, digest));
  }
});

test("a struct has viem's digest", () => {
  const property = fc.property(struct, (given) => {
    const message = { ...given, addressField: toHex(given.addressField), bytes32Field: toHex(given.bytes32Field) };
    const expected = viem.hashTypedData({ domain: DOMAIN, types: { All: FIELDS }, primaryType: "All", message });
    expect(toHex(digestOf(given))).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: propertyRuns(200) });
});

test("so has one with bytes, in a contract's domain", () => {
  const domain = { name: "Gate", version: "1", chainId: 10, verifyingContract: toHex(Buffer.alloc(20, 7)) };
  const fields = [
    { name: "key", type: "bytes" },
    { name: "kind", type: "uint32" },
  ];
  const expected = viem.hashTypedData({
    domain,
    types: { Add: fields },
    primaryType: "Add",
    message: { key: "0x0102", kind: 70_000 },
  });
  expect(toHex(typedDataHasher(domain, "Add", fields)({ key: Buffer.of(1, 2), kind: 70_000 }))).toBe(expected);
});

test.each([
  { uint8Field: 256 },
  { uint8Field: -1 },
  { uint256Field: 0.5 },
  { addressField: Buffer.alloc(19) },
  { bytes32Field: Buffer.alloc(33) },
])("%o does not fit its type", (change) => {
  const [valid] = fc.sample(struct, { numRuns: 1, seed: 1 });
  expect(() => digestOf({ ...valid, ...change })).toThrow(RangeError);
});
