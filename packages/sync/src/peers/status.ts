import { type PeerStatus, ReconcileRequest, SyncStatus } from "@lyman/protocol";
import type { Summary } from "@lyman/trie";
import { isSameTrie, type SyncPeer } from "../types.ts";
import type { SyncContext } from "./context.ts";
import type { PeerBook, PeerRecord } from "./peer-book.ts";

/** If a peer cannot be dialled, the root from its last complete sync is used for this long. */
const ROOT_FRESH_MS = 15_000;

/** Asks for the peer's root, and closes the connection. Undefined if the peer does not answer. */
export async function askRoot(peer: SyncPeer): Promise<Summary | undefined> {
  const reply = await peer.ask(ReconcileRequest.create({ root: {} })).catch(() => undefined);
  peer.close();
  return reply?.root;
}

/** Asks the peer for its root, compares that with ours, and adds what the last syncs found. */
export async function peerStatus(context: SyncContext, peerId: string, peer: SyncPeer): Promise<SyncStatus> {
  const { replica, book, clock } = context;
  const record = book.recordOf(peerId);
  const askedAt = clock();
  const answer = await askRoot(peer);
  const { complete, lastFailure } = record;
  const theirs = answer ?? (complete && clock() - complete.at < ROOT_FRESH_MS ? complete.theirRoot : undefined);
  const ours = await replica.trie.root();
  const inSync = theirs && isSameTrie(ours, theirs);
  if (inSync && answer) [record.lastMatchAt, record.agreedUpTo] = [clock(), askedAt];

  const gap = inSync ? undefined : complete;
  // The difference in counts is a lower bound on the gap, which may have grown since the last sync.
  const ahead = theirs ? theirs.count - ours.count : 0;
  return SyncStatus.create({
    peerId,
    inSync: String(inSync ?? "unknown"),
    shouldSync: inSync === false,
    theirMessages: theirs?.count ?? 0,
    ourMessages: ours.count,
    lastBadSync: lastFailure?.at ?? -1,
    score: book.score(peerId),
    weLack: Math.max(gap?.weLack ?? 0, ahead),
    theyLack: Math.max(gap?.theyLack ?? 0, -ahead),
    // After a failed sync, omit the older rejections, because `lastFailure` explains the gap better.
    refusals: record.isLastSyncComplete ? gap?.rejections : [],
    lastMatch: record.lastMatchAt ?? -1,
    agreedUpTo: record.agreedUpTo ?? -1,
    lastCompleteSync: complete?.at ?? -1,
    isLastSyncComplete: record.isLastSyncComplete,
    lastFailure: lastFailure?.reason,
  });
}

export type PeerSyncState = Omit<PeerStatus, "peerId" | "address" | "version">;

export interface PeerStatusInput {
  ourRoot: Summary;
  isMerging: boolean;
  /** The number of records that the peer's contact info announces. */
  announcedCount: number;
}

function stateOf({ complete, lastFailure, isLastSyncComplete }: PeerRecord, hasGap: boolean): string {
  if (lastFailure && !isLastSyncComplete && lastFailure.at >= (complete?.at ?? 0)) return "failing";
  if (!complete) return "waiting";
  return hasGap ? "apart" : "in_sync";
}

/** A peer's state, from past syncs alone. Unlike `peerStatus`, this makes no call, so it needs no rate limit. */
export function peerSyncState(book: PeerBook, peerId: string, input: PeerStatusInput): PeerSyncState {
  const { ourRoot, isMerging, announcedCount } = input;
  const record = book.recordOf(peerId);
  const { complete, lastFailure, lastMatchAt, apartSince } = record;
  // On a busy network roots are seldom equal, so we report the gap that the last sync left, unless it has closed.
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
    agreedUpTo: record.agreedUpTo ?? 0,
    failedAt: lastFailure?.at ?? 0,
    failure: lastFailure?.reason ?? "",
  };
}
