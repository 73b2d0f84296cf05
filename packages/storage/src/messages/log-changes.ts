// Logs the hub events for merges and deletions. As in Hubble, username proofs have an event type of their own.
import { HubEventType, type OpaqueProofBody, type SignedMessage } from "@lyman/protocol";
import type { EventLog } from "../events/event-log.ts";

/** Keeps a merge event within clients' size limit. A link compact state's further deletions get prune events. */
const MAX_DELETIONS_PER_EVENT = 500;

export type Removal = HubEventType.PRUNE_MESSAGE | HubEventType.REVOKE_MESSAGE;

function proofChange(merged: SignedMessage | undefined, deleted: SignedMessage | undefined): OpaqueProofBody {
  return {
    usernameProof: merged?.data.usernameProofBody,
    usernameProofMessage: merged?.bytes,
    deletedUsernameProof: deleted?.data.usernameProofBody,
    deletedUsernameProofMessage: deleted?.bytes,
  };
}

export function logRemoval(log: EventLog, type: Removal, message: SignedMessage): void {
  if (message.data.usernameProofBody) log.append(HubEventType.MERGE_USERNAME_PROOF, proofChange(undefined, message));
  else log.append(type, { subject: message.bytes, deletedMessages: [] });
}

export function logMerge(log: EventLog, message: SignedMessage, losers: readonly SignedMessage[]): void {
  if (message.data.usernameProofBody) {
    // A name has one proof, so there is one loser at most.
    log.append(HubEventType.MERGE_USERNAME_PROOF, proofChange(message, losers[0]));
    return;
  }
  const deletedMessages = losers.slice(0, MAX_DELETIONS_PER_EVENT).map(({ bytes }) => bytes);
  log.append(HubEventType.MERGE_MESSAGE, { subject: message.bytes, deletedMessages });
  for (const loser of losers.slice(MAX_DELETIONS_PER_EVENT)) logRemoval(log, HubEventType.PRUNE_MESSAGE, loser);
}
