import { devKey } from "@lyman/chain/dev-keys";
import { fromHex, type Hex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { concat, keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { FIRST_FID_OF_FORK, MAX_ACCOUNTS, SPARE_ACCOUNTS } from "./limits.ts";

export interface DevKeys {
  custodyAddress: Hex;
  /** The secp256k1 private key. */
  custodyKey: Hex;
  /** The Ed25519 private key. */
  signerKey: Hex;
}

export interface DevSigner extends DevKeys {
  fid: number;
}

export interface DevAccount extends DevSigner {
  /** The account's fname. */
  username: string;
}

export function keysFrom(custodyKey: Hex): DevKeys {
  const signerKey = keccak256(concat([custodyKey, stringToHex("signer")]));
  return { custodyAddress: privateKeyToAddress(custodyKey), custodyKey, signerKey };
}

/** The keys are the same on every run. On a new network, account `index` holds fid `index + 1`. */
export function devKeys(index: number): DevKeys {
  return keysFrom(devKey(index));
}

/** Finds the dev account whose signer key is among an fid's public keys. */
export function findDevAccount(fid: number, publicKeys: readonly Buffer[]): DevSigner | undefined {
  if (publicKeys.length === 0) return undefined;
  // An fid may not match its account's index, if someone registered an fid before more accounts were added.
  const others = Array(Math.min(fid + SPARE_ACCOUNTS, MAX_ACCOUNTS)).keys();
  for (const index of [fid - (fid < FIRST_FID_OF_FORK ? 1 : FIRST_FID_OF_FORK), ...others]) {
    const keys = devKeys(index);
    const { publicKey } = ed25519Key(fromHex(keys.signerKey));
    if (publicKeys.some((key) => key.equals(publicKey))) return { fid, ...keys };
  }
  return undefined;
}
