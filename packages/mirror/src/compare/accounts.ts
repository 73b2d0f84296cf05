// Compares fids with the upstream, and deletes what the upstream has deleted. The stream applies concurrent changes.
import { HubError, type OnChainEvent, SetId, type StorageLimit } from "@lyman/protocol";
import type { Change } from "@lyman/storage";
import type { Session } from "../session.ts";
import { CopyState, setState } from "../tracked-fids.ts";
import { ifUnsupported } from "../upstream/upstream.ts";
import { judge, type Verdict } from "./evidence.ts";
import { chainEventsOf, copyListed, Listing } from "./listing.ts";
import { countOf, deleteRecords, eventsNotIn, missingFrom, noRecords, type Records } from "./records.ts";
import type { Tally } from "./tally.ts";

/** A hub undoes a reorg of up to 4,096 blocks, which is under three hours. */
const REORG_SECONDS = 3 * 60 * 60;

/** Returns Unconfirmed if an event is recent enough for a reorg, by either our clock or the upstream's. */
function stateAfterCopy({ dialect, now }: Session, events: readonly OnChainEvent[]): CopyState {
  const isRecentAt = (unixMs: number): boolean =>
    events.some(({ blockTimestamp }) => Math.abs(unixMs / 1000 - blockTimestamp) < REORG_SECONDS);
  const mayBeUndone = dialect.staleCause === "reorg" && [now(), dialect.now?.() ?? now()].some(isRecentAt);
  return mayBeUndone ? CopyState.Unconfirmed : CopyState.Copied;
}

/**
 * Returns the copy's records that the upstream does not list. For an fid in the Refresh state, the stream has missed no
 * logged event, so only chain events (after a reorg) and Snapchain's compacted links and gasless keys are returned.
 */
async function findMissing({ copy, tracked, dialect }: Session, listings: [Listing, ...Listing[]]): Promise<Records> {
  const missing = await missingFrom(copy, listings);
  if (tracked.stateOf(listings[0].fid) !== CopyState.Refresh) return missing;
  // A compact state that the mirror had to skip has still replaced the one before it.
  const staleSets = dialect.listsCompactedLinks ? [] : [SetId.Links, SetId.LinkCompactStates];
  if (!dialect.logsKeyEvents) staleSets.push(SetId.Keys);
  const messages = missing.messages.filter(({ set }) => staleSets.includes(set));
  return { chainEvents: missing.chainEvents, messages, names: [], keys: dialect.logsKeyEvents ? [] : missing.keys };
}

async function limitsOf({ upstream }: Session, fid: number): Promise<StorageLimit[]> {
  if (fid === 0) return [];
  return (await upstream.read("getCurrentStorageLimitsByFid", { fid }).catch(ifUnsupported))?.limits ?? [];
}

/** Lists the fids again before deciding what to delete, as one reply may be truncated or from a lagging node. */
async function judgeMissing(session: Session, firsts: readonly Listing[], tally: Tally): Promise<Map<number, Verdict>> {
  const { dialect, tracked, copy } = session;
  const fids = firsts.map(({ fid }) => fid);
  const state = await dialect.state(session.cursor);
  const limitsBefore = await Promise.all(fids.map((fid) => limitsOf(session, fid)));
  const verdicts = new Map<number, Verdict>();
  for (const [index, listing] of (await copyListed(session, fids)).entries()) {
    const { fid } = listing;
    const first = firsts[index] as Listing;
    const missing = await findMissing(session, [first, listing]);
    // The caller stores the names and keys of the first listing, so add the second listing's to it.
    first.proofs.push(...listing.proofs);
    first.signers.push(...listing.signers);
    const limits = { before: limitsBefore[index] ?? [], after: await limitsOf(session, fid) };
    const wasEmpty = first.sets.size === 0 || listing.sets.size === 0;
    const isSuspect = dialect.canLoseData && tracked.stateOf(fid) === CopyState.Suspect;
    const verdict = judge(copy, missing, { listing, wasEmpty, state, limits, isSuspect });
    const { deleted, whyKept } = verdict;
    const whyNot = state.whyBehind ?? (deleted.names.length > 0 ? state.whyNamesBehind : undefined);
    if (whyNot && countOf(deleted) > 0)
      throw new HubError("unavailable", `${whyNot}, so the mirror keeps the records that it does not list`);
    if (whyKept) tally.kept(fid, countOf(missing) - countOf(deleted), whyKept);
    verdicts.set(fid, verdict);
  }
  return verdicts;
}

function stateAfterVerdict(session: Session, { events }: Listing, { deleted, whyKept }: Verdict): CopyState {
  if (whyKept) return CopyState.Disputed;
  if (countOf(deleted) === 0) return stateAfterCopy(session, events);
  // Schedule another comparison. Both reads may have hit a lagging node, and a deleted message may have won a conflict
  // against a listed message, which must now be copied.
  return session.dialect.staleCause === "lag" ? CopyState.Unconfirmed : CopyState.Refresh;
}

export async function copyAccounts(session: Session, fids: readonly number[], tally: Tally): Promise<void> {
  const listings = await copyListed(session, fids);
  const incomplete: Listing[] = [];
  for (const listing of listings) if (countOf(await findMissing(session, [listing])) > 0) incomplete.push(listing);
  const verdicts = incomplete.length > 0 ? await judgeMissing(session, incomplete, tally) : undefined;

  const changes: Change[] = [];
  for (const listing of listings) {
    const verdict = verdicts?.get(listing.fid) ?? { deleted: noRecords() };
    changes.push(...(await deleteRecords(session, listing, verdict.deleted)));
    changes.push(setState(listing.fid, stateAfterVerdict(session, listing, verdict)));
    tally.deleted(verdict.deleted, "the upstream has deleted them");
  }
  await session.commit(changes);
}

export async function dropAccounts(session: Session, fids: readonly number[], tally: Tally): Promise<void> {
  const changes: Change[] = [];
  const reason = `their fids are no longer listed${session.tracked.selection.withFollowed ? " or followed" : ""}`;
  for (const fid of fids) {
    const nothing = new Listing(fid, true);
    const held = await missingFrom(session.copy, [nothing]);
    changes.push(...(await deleteRecords(session, nothing, held)));
    changes.push({ kind: "keyNonce", fid, nonce: undefined }, setState(fid, undefined));
    tally.deleted(held, reason);
  }
  await session.commit(changes);
}

export async function recheckAccounts(session: Session, fids: readonly number[]): Promise<void> {
  const { dialect, copy, commit } = session;
  if (dialect.staleCause === "lag") return void (await commit(fids.map((fid) => setState(fid, CopyState.Refresh))));
  for (const fid of fids) {
    const [listed, held] = [await chainEventsOf(session, fid), copy.chainEventsOf(fid)];
    if (eventsNotIn(listed, held).length > 0) await commit([setState(fid, CopyState.Refresh)]);
    else
      await commit([{ kind: "allChainEvents", fid, events: listed }, setState(fid, stateAfterCopy(session, listed))]);
  }
}
