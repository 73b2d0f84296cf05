// The profile fields that have a prerequisite: a name, or a verified address.
import { base58 } from "@scure/base";
import { type MessageData, type UserDataBody, UserDataType } from "../generated/message.ts";
import type { UserNameProof } from "../generated/username_proof.ts";

/** An entry in the fname registry's log. A transfer to fid 0 releases the name. */
export interface FnameTransfer {
  /** The position in the registry's log, or 0 if the transfer came from another source. */
  id: number;
  proof: UserNameProof;
}

/** Returns the username that the message sets. Undefined if the message clears the username or sets another field. */
export function usernameIn({ userDataBody }: MessageData): string | undefined {
  return (userDataBody?.type === UserDataType.USERNAME && userDataBody.value) || undefined;
}

/** A name that does not end in .eth is an fname. */
export function isEnsName(name: string): boolean {
  return name.endsWith(".eth");
}

export function isBasename(name: string): boolean {
  return name.endsWith(".base.eth");
}

/** Returns the primary address that the body sets, if any. Throws if a Solana address is not base58. */
export function primaryAddressIn({ type, value }: UserDataBody): Buffer | undefined {
  if (value === "") return undefined;
  if (type === UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM) return Buffer.from(value.slice(2), "hex");
  return type === UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA ? Buffer.from(base58.decode(value)) : undefined;
}
