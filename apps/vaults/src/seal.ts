// A file's CID and its signature.
import { createHash } from "node:crypto";
import { accountOf } from "@lyman/chain/secp256k1-key";
import type { Hex } from "@lyman/common";
import { keccak } from "hash-wasm";
import { CID } from "multiformats/cid";
import * as Digest from "multiformats/hashes/digest";
import { recoverAddress } from "viem";

const RAW = 0x55;
const SHA_256 = 0x12;

/** The signature and metadata that are stored with a file. Addresses are in lower case. */
export interface Seal {
  vault: string;
  account: Hex;
  /** r, s and a recovery byte of 0 or 1, in hex without 0x. */
  signature: string;
  filename: string;
  timestamp: number;
}

export const CID_FORM = /^bafkrei[a-z2-7]{52}$/;

export function cidOf(bytes: Uint8Array): CID {
  return CID.createV1(RAW, Digest.create(SHA_256, createHash("sha256").update(bytes).digest()));
}

const digestOf = async (bytes: Uint8Array): Promise<Hex> => `0x${await keccak(bytes, 256)}`;

export function addressOf(privateKey: Hex): Hex {
  return accountOf(privateKey, "the vaults' key").address;
}

export async function signFile(bytes: Uint8Array, privateKey: Hex): Promise<string> {
  const signature = await accountOf(privateKey, "the vaults' key").sign({ hash: await digestOf(bytes) });
  return `${signature.slice(2, -2)}0${Number.parseInt(signature.slice(-2), 16) - 27}`;
}

export async function isSignedBy(account: string, bytes: Uint8Array, signature: string): Promise<boolean> {
  const hash = await digestOf(bytes);
  const signer = await recoverAddress({ hash, signature: `0x${signature}` }).catch(() => undefined);
  return signer?.toLowerCase() === account.toLowerCase();
}
