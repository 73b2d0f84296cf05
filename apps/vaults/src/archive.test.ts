import { expect, test } from "vitest";
import { packCar, unpackCar } from "./archive.ts";
import { addressOf, isSignedBy, signFile } from "./seal.ts";

const KEY = `0x${"11".repeat(32)}`;

test("a CAR keeps a file with a seal that still verifies, and a truncated CAR is not read", async () => {
  const bytes = Buffer.from("rows");
  const seal = { vault: "demo.casts", account: addressOf(KEY), signature: await signFile(bytes, KEY) };
  const car = packCar({ bytes, seal });
  const found = unpackCar(car);
  expect(found.seal).toEqual(seal);
  expect(await isSignedBy(seal.account, found.bytes, seal.signature)).toBe(true);
  expect(await isSignedBy(seal.account, Buffer.from("other rows"), seal.signature)).toBe(false);
  expect(unpackCar(car.subarray(0, -1))).toBeUndefined();
});
