// Reads what a hub's events do to its messages and identities.
import type { HubEvent, Message } from "@lyman/protocol";

export interface Change<Rows = Message> {
  rows: Rows;
  /** How the message left the hub. Absent if it was merged. */
  end?: "deleted" | "pruned" | "revoked";
  /** Set if it lost to a message of its own type, as a follow does to a later follow of the same user. */
  isReplaced?: boolean;
}

function changesOfEvent(event: HubEvent): Change<Message | undefined>[] {
  const { mergeMessageBody: merge, mergeUsernameProofBody: name } = event;
  const losers = (merge?.deletedMessages ?? []).map(
    (rows): Change => ({ rows, end: "deleted", isReplaced: rows.data?.type === merge?.message?.data?.type }),
  );
  return [
    ...losers,
    { rows: event.pruneMessageBody?.message, end: "pruned" },
    { rows: event.revokeMessageBody?.message ?? name?.deletedUsernameProofMessage, end: "revoked" },
    { rows: merge?.message ?? name?.usernameProofMessage },
  ];
}

export function changesIn(events: readonly HubEvent[]): Change[] {
  return events.flatMap(changesOfEvent).filter((change): change is Change => !!change.rows?.data);
}

/** The fids whose chain events or names may have changed. */
export function identityChangesIn(events: readonly HubEvent[]): number[] {
  const fids = events.flatMap(({ mergeUsernameProofBody: name, mergeOnChainEventBody, revokeMessageBody }) => [
    // A proof for fid 0 releases a name. The former holder's proof comes in the same event.
    name?.usernameProof?.fid || undefined,
    name?.deletedUsernameProof?.fid || undefined,
    mergeOnChainEventBody?.onChainEvent?.fid,
    // A hub emits no event for a reorg, so a revocation may be the first sign of one.
    revokeMessageBody?.message?.data?.fid,
  ]);
  return [...new Set(fids)].filter((fid) => fid !== undefined);
}

/**
 * Sums up a batch, so that writing `merged` and then `ended` leaves each message as its last change did. A message that
 * came and went within the batch is in both.
 */
export function netEffect<Rows extends { hash: string }>(
  changes: readonly Change<Rows>[],
): { merged: Rows[]; ended: Change<Rows>[] } {
  const [merged, ended] = [new Map<string, Rows>(), new Map<string, Change<Rows>>()];
  for (const change of changes) {
    const { hash } = change.rows;
    if (change.end) {
      ended.set(hash, change);
      continue;
    }
    ended.delete(hash);
    // Delete first, so that a message that is merged again moves to the end of the map's order.
    merged.delete(hash);
    merged.set(hash, change.rows);
  }
  return { merged: [...merged.values()], ended: [...ended.values()] };
}
