import { type Hex, toHex } from "@lyman/protocol";
import { HDKey } from "@scure/bip32";
import { mnemonicToSeedSync } from "@scure/bip39";
import { concat, keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";

/** Every Ethereum tool knows it. Its keys are public, so they must never hold anything of value. */
export const MNEMONIC = "test test test test test test test test test test test junk";

export interface DevKeys {
  custodyAddress: Hex;
  /** The secp256k1 private key. */
  custodyKey: Hex;
  /** The Ed25519 private key. */
  signerKey: Hex;
}

export interface DevAccount extends DevKeys {
  fid: number;
}

let parent: HDKey | undefined;

/** The same on every run. On a new network, account `index` holds fid `index + 1`. */
export function devKeys(index: number): DevKeys {
  parent ??= HDKey.fromMasterSeed(mnemonicToSeedSync(MNEMONIC)).derive("m/44'/60'/0'/0");
  const custodyKey = toHex(parent.deriveChild(index).privateKey as Uint8Array);
  const signerKey = keccak256(concat([custodyKey, stringToHex("signer")]));
  return { custodyAddress: privateKeyToAddress(custodyKey), custodyKey, signerKey };
}
