import { fromHex, type Hex, unixSeconds } from "@lyman/common";
import {
  type Ed25519Key,
  ed25519Key,
  FarcasterNetwork,
  MessageData,
  type MessageType,
  type SignedMessage,
  signMessage,
  toFarcasterTime,
} from "@lyman/protocol";
import { MAX_TOKEN_SECONDS, signToken } from "@lyman/server/app-key-token";
import type { DevSigner } from "./accounts.ts";

/** Expanding a key costs as much as a signature, and the seed signs a hundred messages with each. */
const signers = new WeakMap<DevSigner, { signerKey: Hex; key: Ed25519Key }>();

export function signerOf(account: DevSigner): Ed25519Key {
  const [{ signerKey }, known] = [account, signers.get(account)];
  if (known?.signerKey === signerKey) return known.key;
  const key = ed25519Key(fromHex(signerKey));
  signers.set(account, { signerKey, key });
  return key;
}

/** Signs a devnet message, dated now unless `fields` says otherwise. */
export function signAs(
  account: DevSigner,
  type: MessageType,
  fields: Parameters<typeof MessageData.create>[0],
): SignedMessage {
  const timestamp = toFarcasterTime(Date.now());
  const data = MessageData.create({ type, fid: account.fid, network: FarcasterNetwork.DEVNET, timestamp, ...fields });
  return signMessage(data, signerOf(account));
}

/** Returns a bearer token for the channel service. It expires a minute before the longest lifetime allowed. */
export function authToken(account: DevSigner, nowMs: number): string {
  return signToken(account.fid, signerOf(account), unixSeconds(nowMs) + MAX_TOKEN_SECONDS - 60);
}
