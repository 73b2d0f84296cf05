import { type Hex, toHex } from "@lyman/common";
import { HDKey } from "@scure/bip32";
import { mnemonicToSeedSync } from "@scure/bip39";

/** The default mnemonic of Hardhat and Anvil. Its keys are public, so they must never hold anything of value. */
export const DEV_MNEMONIC = "test test test test test test test test test test test junk";

/** The number of keys that Hardhat prints when it starts. */
const WELL_KNOWN_KEYS = 20;

let parent: HDKey | undefined;

export function devKey(index: number): Hex {
  parent ??= HDKey.fromMasterSeed(mnemonicToSeedSync(DEV_MNEMONIC)).derive("m/44'/60'/0'/0");
  return toHex(parent.deriveChild(index).privateKey as Uint8Array);
}

export function isDevKey(privateKey: Hex): boolean {
  return [...Array(WELL_KNOWN_KEYS).keys()].some((index) => devKey(index) === privateKey.toLowerCase());
}
