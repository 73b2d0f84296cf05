// Reads what the upstream lists for some fids, and adds it to the copy. Nothing is deleted here.

import { toHex } from "@lyman/common";
import {
  HubError,
  invalid,
  MAX_BATCH_MESSAGES,
  type MessageLocation,
  type OnChainEvent,
  OnChainEventType,
  type SetId,
  type Signer,
  type UserNameProof,
} from "@lyman/protocol";
import type { Change } from "@lyman/storage";
import type { Session } from "../session.ts";
import { authenticate, locate } from "../upstream/messages.ts";

const EVENT_TYPES = [
  OnChainEventType.EVENT_TYPE_ID_REGISTER,
  OnChainEventType.EVENT_TYPE_SIGNER,
  OnChainEventType.EVENT_TYPE_STORAGE_RENT,
  OnChainEventType.EVENT_TYPE_TIER_PURCHASE,
];

/** What the upstream lists for one fid. */
export class Listing {
  readonly fid: number;
  /** Whether the copy already had messages of this fid. If not, nothing needs deleting, so hashes can be skipped. */
  readonly hadMessages: boolean;
  events: OnChainEvent[] = [];
  proofs: UserNameProof[] = [];
  signers: Signer[] = [];
  /** The upstream's counter of the fid's key nonces, or 0 if it has none. */
  keyNonce = 0;
  /** Why some listed proofs could not be decoded. */
  rejected: HubError[] = [];
  /** Names that the copy has for this fid, but that the upstream assigns to another. */
  readonly transferred: UserNameProof[] = [];
  /** The gasless keys, in hex, for which the upstream lists a KEY_REMOVE. */
  readonly removedKeys = new Set<string>();
  /** The sets for which the upstream has no call. */
  readonly unsupported = new Set<SetId>();
  /** For each non-empty set: the number of messages, and the earliest and latest timestamp. */
  readonly sets = new Map<SetId, { count: number; earliest: number; latest: number }>();
  readonly #hashes = new Set<string>();

  constructor(fid: number, hadMessages: boolean) {
    this.fid = fid;
    this.hadMessages = hadMessages;
  }

  add({ set, timestamp, hash }: MessageLocation): void {
    this.#hashes.add(hash.toString("latin1"));
    const { count = 0, earliest = timestamp, latest = timestamp } = this.sets.get(set) ?? {};
    this.sets.set(set, {
      count: count + 1,
      earliest: Math.min(earliest, timestamp),
      latest: Math.max(latest, timestamp),
    });
  }

  has({ hash }: MessageLocation): boolean {
    return this.#hashes.has(hash.toString("latin1"));
  }
}

/** Reads an fid's chain events from the upstream. Fid 0 has only the key registry's migration event. */
export async function chainEventsOf({ upstream }: Session, fid: number): Promise<OnChainEvent[]> {
  const events: OnChainEvent[] = [];
  for (const eventType of fid === 0 ? [OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED] : EVENT_TYPES) {
    for await (const page of upstream.pages("getOnChainEvents", { fid, eventType })) events.push(...page.events);
  }
  return events.filter((event) => event.fid === fid);
}

async function readAccount(session: Session, fid: number): Promise<Listing> {
  const listing = new Listing(fid, session.copy.hasMessages(fid));
  listing.events = await chainEventsOf(session, fid);
  if (fid === 0) return listing;
  for (const proof of await session.upstream.proofsOf(fid)) {
    if (proof instanceof HubError) listing.rejected.push(proof);
    else if (proof.fid === fid) listing.proofs.push(proof);
  }
  const { signers, nonce } = await session.dialect.gaslessKeysOf(fid, (set) => listing.unsupported.add(set));
  [listing.signers, listing.keyNonce] = [signers, nonce];
  return listing;
}

/** Looks up each name in the copy that the listing lacks, because Snapchain lists at most one fname per fid. */
async function addUnlistedNames({ upstream, copy }: Session, { fid, proofs, transferred }: Listing): Promise<void> {
  for (const name of fid > 0 ? copy.namesOf(fid) : []) {
    if (proofs.some((proof) => proof.name.equals(name))) continue;
    const proof = await upstream.read("getUsernameProof", { name }).catch((error) => {
      const code = error instanceof HubError ? error.errCode : "";
      if (code !== "not_found" && code !== "not_implemented" && !code.startsWith("bad_request")) throw error;
    });
    if (proof) (proof.fid === fid ? proofs : transferred).push(proof);
  }
}

async function copyPage(session: Session, listings: ReadonlyMap<number, Listing>, page: Buffer[]): Promise<void> {
  // Record hashes before verifying them, so that a message that arrives damaged does not delete the copy's good one.
  if ([...listings.values()].some(({ hadMessages }) => hadMessages)) {
    for (const at of page.map(locate)) if (at) listings.get(at.fid)?.add(at);
  }
  const [changes, rejected]: [Change[], HubError[]] = [[], []];
  for (const message of await authenticate(page, session.verify)) {
    const listing = message instanceof HubError ? undefined : listings.get(message.data.fid);
    if (message instanceof HubError) rejected.push(message);
    else if (!listing) rejected.push(invalid("the message is of an fid that was not asked for"));
    else {
      changes.push({ kind: "merge", message, mustWin: listing.hadMessages });
      if (message.data.keyRemoveBody) listing.removedKeys.add(toHex(message.data.keyRemoveBody.key));
    }
  }
  await session.commit(changes, rejected);
}

/** Copies chain events, nonces and messages. Names and keys are left to the caller, which commits them last. */
export async function copyListed(session: Session, fids: readonly number[]): Promise<Listing[]> {
  const listings = await Promise.all(fids.map((fid) => readAccount(session, fid)));
  const events = listings.flatMap((listing) => listing.events);
  const changes = events.map((event): Change => ({ kind: "chainEvent", event }));
  for (const { fid, keyNonce: nonce } of listings) if (nonce > 0) changes.push({ kind: "keyNonce", fid, nonce });
  const rejected = listings.flatMap((listing) => listing.rejected);
  await session.commit(changes, rejected);

  const authors = new Map(listings.filter(({ fid }) => fid > 0).map((listing) => [listing.fid, listing]));
  const onUnsupported = (set: SetId): void => {
    for (const { unsupported } of listings) unsupported.add(set);
  };
  let batch: Buffer[] = [];
  for await (const page of authors.size > 0 ? session.dialect.messagesOf([...authors.keys()], onUnsupported) : []) {
    batch = batch.concat(page);
    if (batch.length >= MAX_BATCH_MESSAGES) await copyPage(session, authors, batch.splice(0));
  }
  await copyPage(session, authors, batch);
  for (const listing of listings) await addUnlistedNames(session, listing);
  return listings;
}
