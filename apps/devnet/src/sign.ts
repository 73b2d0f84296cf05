import {
  ed25519Key,
  FarcasterNetwork,
  fromHex,
  MessageData,
  type MessageType,
  type SignedMessage,
  signMessage,
  toFarcasterTime,
} from "@lyman/protocol";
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
