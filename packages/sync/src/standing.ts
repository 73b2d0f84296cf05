import type { PeerStatus } from "@lyman/protocol";
import type { PeerBook, PeerRecord } from "./peer-book.ts";

export type PeerStanding = Omit<PeerStatus, "peerId" | "address" | "version">;

function stateOf({ complete, lastFailure, isLastSyncComplete }: PeerRecord): string {
  if (lastFailure && !isLastSyncComplete && lastFailure.at >= (complete?.at ?? 0)) return "failing";
  if (!complete) return "waiting";
  // On a busy network, roots rarely stand still long enough to be equal.
  return complete.weLack + complete.theyLack > 0 ? "apart" : "in_sync";
}

/** What the syncs so far say of a peer. Unlike `peerStatus`, it costs no call, so anyone may ask at any rate. */
export function peerStanding(
  book: PeerBook,
  peerId: string,
  { isMerging, announcedCount }: { isMerging: boolean; announcedCount: number },
): PeerStanding {
  const record = book.recordOf(peerId);
  const { complete, lastFailure, lastMatchAt } = record;
  return {
    state: book.isShunned(peerId) ? "shunned" : isMerging ? "syncing" : stateOf(record),
    records: complete?.theirRoot.count ?? announcedCount,
    weLack: complete?.weLack ?? 0,
    theyLack: complete?.theyLack ?? 0,
    refusals: complete?.refusals ?? [],
    syncedAt: complete?.at ?? 0,
    matchedAt: lastMatchAt ?? 0,
    failedAt: lastFailure?.at ?? 0,
    failure: lastFailure?.reason ?? "",
  };
}
