import { devKey } from "@lyman/chain/dev-keys";
import { fromHex, type Hex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import { concat, keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { FIRST_FID_OF_FORK, MAX_ACCOUNTS, MAX_SEED_USERS, SPARE_ACCOUNTS } from "./limits.ts";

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

/** The further keys that the seed gives an account. */
export interface SeededKeys {
  /** Verified by the account, and set as its primary Ethereum address. */
  verifiedAddress: Hex;
  verifiedKey: Hex;
  /** In the key registry as an auth address, so it may sign in for the fid. */
  authAddress: Hex;
  authKey: Hex;
}

export interface DevAccount extends DevSigner, Partial<SeededKeys> {
  /** The account's fname. */
  username: string;
}

export type SeededAccount = DevAccount & SeededKeys;

export function derivedKey(custodyKey: Hex, purpose: string): Hex {
  return keccak256(concat([custodyKey, stringToHex(purpose)]));
}

export function keysFrom(custodyKey: Hex): DevKeys {
  return { custodyAddress: privateKeyToAddress(custodyKey), custodyKey, signerKey: derivedKey(custodyKey, "signer") };
}

/** The keys are the same on every run. On a new network, account `index` holds fid `index + 1`. */
export function devKeys(index: number): DevKeys {
  return keysFrom(devKey(index));
}

/** The population's keys do not come from the mnemonic, whose next accounts must stay without an fid. */
const populationKey = (index: number): Hex => keccak256(stringToHex(`lyman sample user ${index}`));

export function populationKeys(index: number): DevKeys {
  return keysFrom(populationKey(index));
}

/** The custody keys that may hold an fid. Those that are likely or cheap to derive come first. */
function* candidatesFor(fid: number): Generator<Hex> {
  const earlierFids = fid - (fid < FIRST_FID_OF_FORK ? 1 : FIRST_FID_OF_FORK);
  yield devKey(earlierFids);
  for (let index = Math.min(earlierFids, MAX_SEED_USERS); index >= 0; index--) yield populationKey(index);
  // An fid may not match its account's index, if someone registered an fid before more accounts were added.
  for (let index = 0; index < Math.min(fid + SPARE_ACCOUNTS, MAX_ACCOUNTS); index++) yield devKey(index);
}

/** Finds the dev account, or the user of the population, whose signer key is among an fid's public keys. */
export function findDevAccount(fid: number, publicKeys: readonly Buffer[]): DevSigner | undefined {
  if (publicKeys.length === 0) return undefined;
  for (const custodyKey of candidatesFor(fid)) {
    const { publicKey } = ed25519Key(fromHex(derivedKey(custodyKey, "signer")));
    if (publicKeys.some((key) => key.equals(publicKey))) return { fid, ...keysFrom(custodyKey) };
  }
  return undefined;
}
