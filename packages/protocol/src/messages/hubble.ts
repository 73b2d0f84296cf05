import { decode } from "../encoding/codec.ts";
import { catchHubError, HubError } from "../errors.ts";
import { MessageType } from "../generated/message.ts";
import { MessageDataHead, OpaqueMessage } from "../generated/opaque.ts";

const STORED_BY_HUBBLE = new Set([
  MessageType.CAST_ADD,
  MessageType.CAST_REMOVE,
  MessageType.REACTION_ADD,
  MessageType.REACTION_REMOVE,
  MessageType.LINK_ADD,
  MessageType.LINK_REMOVE,
  MessageType.VERIFICATION_ADD_ETH_ADDRESS,
  MessageType.VERIFICATION_REMOVE,
  MessageType.USER_DATA_ADD,
  MessageType.USERNAME_PROOF,
  MessageType.LINK_COMPACT_STATE,
]);

/**
 * Whether an encoded message may be sent to a Hubble. Hubble 1.19.3 shuts down when a peer sends it a type that it does
 * not store, or a message with no `data`, even if `data_bytes` is there.
 */
export function isSafeForHubble(message: Buffer): boolean {
  const head = catchHubError(() => decode(MessageDataHead, decode(OpaqueMessage, message, "it").data, "its data"));
  return !(head instanceof HubError) && STORED_BY_HUBBLE.has(head.type);
}
