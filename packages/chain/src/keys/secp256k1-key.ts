import { type Hex, SetupError } from "@lyman/common";
import { type PrivateKeyAccount, privateKeyToAccount } from "viem/accounts";

/** Replaces viem's error for a bad key, which would quote the key. */
export function accountOf(privateKey: Hex, what: string): PrivateKeyAccount {
  try {
    return privateKeyToAccount(privateKey);
  } catch {
    throw new SetupError(`${what} is not a secp256k1 private key`);
  }
}
