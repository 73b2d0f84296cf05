import { ReconcileRequest, SyncStatus } from "@lyman/protocol";
import { isSameTrie, type SyncPeer } from "../types.ts";
import type { SyncContext } from "./context.ts";

/** A peer that we cannot dial tells us its root whenever it dials us. That word counts for this long. */
const ROOT_FRESH_MS = 15_000;

/** Compares roots now, and adds what the last syncs found. */
export async function peerStatus(
  { replica, book, clock }: SyncContext,
  peerId: string,
  peer: SyncPeer,
): Promise<SyncStatus> {
  const record = book.recordOf(peerId);
  const reply = await peer.ask(ReconcileRequest.create({ root: {} })).catch(() => undefined);
  peer.close();
  const { complete, lastFailure } = record;
  const theirs = reply?.root ?? (complete && clock() - complete.at < ROOT_FRESH_MS ? complete.theirRoot : undefined);
  const ours = await replica.trie.root();
  const inSync = theirs && isSameTrie(ours, theirs);
  if (inSync && reply) record.lastMatchAt = clock();

  const gap = inSync ? undefined : complete;
  // Counts prove no agreement, but they do give a floor for what has come since.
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
    // After a failed sync, the failure is the better explanation.
    refusals: record.isLastSyncComplete ? gap?.rejections : [],
    lastMatch: record.lastMatchAt ?? -1,
    lastCompleteSync: complete?.at ?? -1,
    isLastSyncComplete: record.isLastSyncComplete,
    lastFailure: lastFailure?.reason,
  });
}
