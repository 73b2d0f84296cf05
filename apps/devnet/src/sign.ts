import { fromHex, unixSeconds } from "@lyman/common";
import {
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

/** Signs a devnet message, dated now unless `fields` says otherwise. */
export function signAs(
  { fid, signerKey }: DevSigner,
  type: MessageType,
  fields: Parameters<typeof MessageData.create>[0],
): SignedMessage {
  const timestamp = toFarcasterTime(Date.now());
  const data = MessageData.create({ type, fid, network: FarcasterNetwork.DEVNET, timestamp, ...fields });
  return signMessage(data, ed25519Key(fromHex(signerKey)));
}

/** Returns a bearer token for the channel service. It expires a minute before the longest lifetime allowed. */
export function authToken({ fid, signerKey }: DevSigner, nowMs: number): string {
  return signToken(fid, ed25519Key(fromHex(signerKey)), unixSeconds(nowMs) + MAX_TOKEN_SECONDS - 60);
}
