// The edge cases of an Ethereum signature, for tests that hold our recovery against a library's.
const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const PRIME = 2n ** 256n - 2n ** 32n - 977n;
/** 5 is the x of no point. */
const EXTREMES = [0n, 1n, 5n, ORDER / 2n, ORDER / 2n + 1n, ORDER - 1n, ORDER, ORDER + 2n, PRIME, 2n ** 256n - 1n];

const word = (value: bigint): Buffer => Buffer.from(value.toString(16).padStart(64, "0"), "hex");
const join = (r: bigint, s: bigint, v: number): Buffer => Buffer.concat([word(r), word(s), Buffer.of(v)]);

/** Returns the signature itself, then its twin with a high s, each last byte, extremes of r and s, and wrong lengths. */
export function signatureVariants(signature: Buffer): Buffer[] {
  const [r, s] = [0, 32].map((at) => BigInt(`0x${signature.toString("hex", at, at + 32)}`)) as [bigint, bigint];
  const v = signature.readUInt8(64);
  return [
    signature,
    ...[0, 1, 27, 28].map((last) => join(r, ORDER - s, last)),
    ...Array.from({ length: 256 }, (_, last) => join(r, s, last)),
    ...EXTREMES.flatMap((extreme) => [join(extreme, s, v), join(r, extreme, v), join(extreme, extreme, v)]),
    ...[0, 1, 32, 64, 66, 130, 2048, 2049].flatMap((length) => [
      Buffer.concat([signature], length),
      Buffer.alloc(length, v),
    ]),
  ];
}
