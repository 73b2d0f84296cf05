import { fromHex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { expect, test } from "vitest";
import { devKeys, findDevAccount } from "./accounts.ts";
import { FIRST_FID_OF_FORK } from "./limits.ts";

const signerOf = (index) => ed25519Key(fromHex(devKeys(index).signerKey)).publicKey;

test("the first account is the one that every Ethereum tool derives from the mnemonic", () => {
  expect(devKeys(0).custodyAddress).toBe("0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266");
});

test("an fid's account is found by its key, on a fork too, and where the fids are out of step", () => {
  for (const fid of [3, FIRST_FID_OF_FORK + 2, 7])
    expect(findDevAccount(fid, [signerOf(2)])).toEqual({ fid, ...devKeys(2) });
  expect(findDevAccount(1, [Buffer.alloc(32)])).toBeUndefined();
});
