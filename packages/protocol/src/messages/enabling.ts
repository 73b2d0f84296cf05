import { keyBodyOf } from "./keys.ts";
import type { SignedMessage } from "./message.ts";

/** The fids whose other messages may rest on this one. */
export function enabledFids({ data }: SignedMessage): number[] {
  if (data.lendStorageBody) return [data.lendStorageBody.toFid];
  return keyBodyOf(data) || data.verificationAddAddressBody || data.usernameProofBody ? [data.fid] : [];
}
