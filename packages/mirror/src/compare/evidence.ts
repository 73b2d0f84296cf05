// Decides whether the upstream has deleted the records that it does not list, or only lacks them.

import { toHex } from "@lyman/common";
import {
  type MessageLocation,
  type OnChainEvent,
  SetId,
  SignerEventType,
  type StorageLimit,
  StoreType,
} from "@lyman/protocol";
import type { Copy } from "@lyman/storage";
import type { UpstreamState } from "../upstream/dialect.ts";
import type { Listing } from "./listing.ts";
import { countOf, noRecords, type Records } from "./records.ts";

/** The sets that both Snapchain and Lyman list, and also count in their storage limits. */
const STORE_OF: Partial<Record<SetId, StoreType>> = {
  [SetId.Casts]: StoreType.CASTS,
  [SetId.Reactions]: StoreType.REACTIONS,
  [SetId.Links]: StoreType.LINKS,
  [SetId.Verifications]: StoreType.VERIFICATIONS,
  [SetId.UserData]: StoreType.USER_DATA,
};

interface Evidence {
  listing: Listing;
  /** Whether this listing or the previous one had no messages at all. */
  wasEmpty: boolean;
  /** The upstream's state from just before the listing. */
  state: UpstreamState;
  /** Storage limits before and after the listing, as a rent may arrive meanwhile. Empty if none are reported. */
  limits: { before: readonly StorageLimit[]; after: readonly StorageLimit[] };
  /** Whether the upstream may have lost data. Each deletion then needs a visible cause. */
  isSuspect: boolean;
}

export interface Verdict {
  deleted: Records;
  /** Why the other missing records are kept, if there are any. */
  whyKept?: string;
}

function limitOf(limits: readonly StorageLimit[], set: SetId): StorageLimit | undefined {
  return limits.find(({ storeType }) => storeType === STORE_OF[set]);
}

function isListCutOff(evidence: Evidence, set: SetId): boolean {
  // Snapchain counts a compact state among the links.
  const counted = set === SetId.Links ? [set, SetId.LinkCompactStates] : [set];
  const listed = counted.reduce((sum, each) => sum + (evidence.listing.sets.get(each)?.count ?? 0), 0);
  return listed < (limitOf(evidence.limits.before, set)?.used ?? 0);
}

function keysIn(events: readonly OnChainEvent[], type: SignerEventType): string[] {
  return events.flatMap(({ signerEventBody: body }) => (body?.eventType === type ? toHex(body.key) : []));
}

/** The fid's keys, in hex, that were removed or whose addition a reorg undid. */
function endedKeys({ events, removedKeys }: Listing, undone: readonly OnChainEvent[]): Set<string> {
  const added = new Set(keysIn(events, SignerEventType.ADD));
  const takenAway = keysIn(undone, SignerEventType.ADD).filter((key) => !added.has(key));
  return new Set([...removedKeys, ...keysIn(events, SignerEventType.REMOVE), ...takenAway]);
}

/**
 * Returns whether pruning explains a missing message. Returns false for an fid that has never rented storage, because
 * the fid may rely on a storage loan that the upstream has lost.
 */
function isPruned(evidence: Evidence, { set, timestamp }: MessageLocation): boolean {
  const { sets, events } = evidence.listing;
  if (set === SetId.Keys || !events.some((event) => event.storageRentEventBody)) return false;
  return [evidence.limits.before, evidence.limits.after].every((limits) => {
    const hasExpired = limitOf(limits, SetId.Casts)?.limit === 0;
    const store = limitOf(limits, set);
    return hasExpired || (!!store && store.used >= store.limit && timestamp <= (sets.get(set)?.earliest ?? timestamp));
  });
}

function isCompacted({ sets }: Listing, { set, timestamp }: MessageLocation): boolean {
  return set === SetId.Links && timestamp <= (sets.get(SetId.LinkCompactStates)?.latest ?? -1);
}

function withVisibleCause(copy: Copy, missing: Records, evidence: Evidence): Records {
  const { listing } = evidence;
  const ended = endedKeys(listing, missing.chainEvents);
  const isRevoked = (at: MessageLocation): boolean => {
    const signer = ended.size > 0 && copy.message(at)?.signer;
    return !!signer && ended.has(toHex(signer));
  };
  return {
    chainEvents: missing.chainEvents,
    messages: missing.messages.filter((at) => isPruned(evidence, at) || isCompacted(listing, at) || isRevoked(at)),
    names: missing.names.filter((held) =>
      listing.transferred.some(({ name, timestamp }) => name.equals(held.name) && timestamp >= held.timestamp),
    ),
    keys: missing.keys.filter(({ key }) => ended.has(toHex(key))),
  };
}

export function judge(copy: Copy, missing: Records, evidence: Evidence): Verdict {
  const { listing, state, isSuspect } = evidence;
  if (!missing.chainEvents.every((event) => state.hasUndone(event, isSuspect)))
    return { deleted: noRecords(), whyKept: "it lacks chain events that no reorg can have undone" };

  const isEmpty = missing.messages.length > 0 && evidence.wasEmpty;
  const candidates = isSuspect || isEmpty ? withVisibleCause(copy, missing, evidence) : missing;
  const isListedInFull = (set: SetId): boolean => !listing.unsupported.has(set) && !isListCutOff(evidence, set);
  const deleted = {
    ...candidates,
    messages: candidates.messages.filter(({ set }) => isListedInFull(set)),
    keys: isListedInFull(SetId.Keys) ? candidates.keys : [],
  };
  if (countOf(deleted) === countOf(missing)) return { deleted };
  if (countOf(candidates) === countOf(missing)) return { deleted, whyKept: "its lists are incomplete" };
  return {
    deleted,
    whyKept: isEmpty ? "it lists no message of the fid" : "it may have lost data, and shows no cause for a deletion",
  };
}
