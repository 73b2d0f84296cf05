import { fromHex, type Hex, SetupError } from "@lyman/common";
import { recoverAddress } from "@lyman/protocol/ethereum";
import { type PrivateKeyAccount, privateKeyToAccount } from "viem/accounts";

/** Replaces viem's error for a bad key, which would quote the key. */
export function accountOf(privateKey: Hex, what: string): PrivateKeyAccount {
  try {
    return privateKeyToAccount(privateKey);
  } catch {
    throw new SetupError(`${what} is not a secp256k1 private key`);
  }
}

/** Whether the key of that address made the signature. This asks no contract wallet. */
export async function isSignedByKey(address: Hex, hash: Hex, signature: Hex): Promise<boolean> {
  const bytes = fromHex(signature);
  // Decoding stops silently at the first thing that is not a whole byte.
  if (signature.length !== 2 + 2 * bytes.length) return false;
  return !!(await recoverAddress(fromHex(hash), bytes))?.equals(fromHex(address));
}
