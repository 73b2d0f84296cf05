import type { PeerStatus } from "@lyman/protocol";
import type { Summary } from "@lyman/trie";
import { isSameTrie } from "../types.ts";
import type { PeerBook, PeerRecord } from "./peer-book.ts";

export type PeerSyncState = Omit<PeerStatus, "peerId" | "address" | "version">;

export interface PeerStatusInput {
  ourRoot: Summary;
  isMerging: boolean;
  /** What the peer's contact info says that it holds. */
  announcedCount: number;
}

function stateOf({ complete, lastFailure, isLastSyncComplete }: PeerRecord, hasGap: boolean): string {
  if (lastFailure && !isLastSyncComplete && lastFailure.at >= (complete?.at ?? 0)) return "failing";
  if (!complete) return "waiting";
  return hasGap ? "apart" : "in_sync";
}

/** What the syncs so far say of a peer. Unlike `peerStatus`, it costs no call, so anyone may ask at any rate. */
export function peerSyncState(
  book: PeerBook,
  peerId: string,
  { ourRoot, isMerging, announcedCount }: PeerStatusInput,
): PeerSyncState {
  const record = book.recordOf(peerId);
  const { complete, lastFailure, lastMatchAt, apartSince } = record;
  // On a busy network roots are seldom equal, so what counts is what the sync left, unless another peer has brought that.
  const gap = apartSince && !isSameTrie(ourRoot, complete?.theirRoot) ? complete : undefined;
  return {
    state: book.isBanned(peerId) ? "shunned" : isMerging ? "syncing" : stateOf(record, !!gap),
    records: complete?.theirRoot.count ?? announcedCount,
    weLack: gap?.weLack ?? 0,
    theyLack: gap?.theyLack ?? 0,
    refusals: gap?.rejections ?? [],
    apartSince: (gap && apartSince) ?? 0,
    syncedAt: complete?.at ?? 0,
    matchedAt: lastMatchAt ?? 0,
    failedAt: lastFailure?.at ?? 0,
    failure: lastFailure?.reason ?? "",
  };
}
