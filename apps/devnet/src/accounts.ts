import { ed25519Key, fromHex, type Hex, toHex } from "@lyman/protocol";
import { HDKey } from "@scure/bip32";
import { mnemonicToSeedSync } from "@scure/bip39";
import { concat, keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { MAX_ACCOUNTS, SPARE_ACCOUNTS } from "./limits.ts";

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

/** The dev account behind one of an fid's public keys. */
export function findDevAccount(fid: number, publicKeys: readonly Buffer[]): DevAccount | undefined {
  if (publicKeys.length === 0) return undefined;
  // Fids and accounts are out of step where someone registered an fid before the network got more accounts.
  const others = Array(Math.min(fid + SPARE_ACCOUNTS, MAX_ACCOUNTS)).keys();
  for (const index of [fid - 1, ...others]) {
    const keys = devKeys(index);
    const { publicKey } = ed25519Key(fromHex(keys.signerKey));
    if (publicKeys.some((key) => key.equals(publicKey))) return { fid, ...keys };
  }
  return undefined;
}
