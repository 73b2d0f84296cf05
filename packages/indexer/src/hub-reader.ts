// Reads a hub a few fids at a time, so that memory does not grow with the data.
import { Readable } from "node:stream";
import { MAX_FID, Message, type OnChainEvent, OnChainEventType, type UserNameProof } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import { isSelected, rangeScope, type Scope, type Selection } from "./selection.ts";

const FIDS_PER_CHUNK = 250;
const FIDS_AT_ONCE = 16;
const PAGES_AHEAD = 2;
const { EVENT_TYPE_ID_REGISTER, EVENT_TYPE_SIGNER, EVENT_TYPE_STORAGE_RENT, EVENT_TYPE_TIER_PURCHASE } =
  OnChainEventType;
const EVENT_TYPES = [EVENT_TYPE_ID_REGISTER, EVENT_TYPE_SIGNER, EVENT_TYPE_STORAGE_RENT, EVENT_TYPE_TIER_PURCHASE];

export interface Identities {
  /** The events of each fid and type are in chain order. */
  events: OnChainEvent[];
  proofs: UserNameProof[];
}

export interface MessagePage<Rows> {
  messages: Rows[];
  /** Their size on the hub. */
  bytes: number;
  lastFid: number;
}

export interface Chunk {
  /** The selected fids that the hub has in this chunk's range. */
  fids: number[];
  /** The chunk's fid range. The ranges are contiguous, so each row of the partition is in exactly one. */
  scope: Scope;
  through: number;
}

/** Fid 0 comes first, because it holds the key registry's migration event. */
export async function* chunksOf(
  { client }: HubLink,
  selection: Selection,
  after: number,
  signal?: AbortSignal,
): AsyncGenerator<Chunk> {
  let [from, fids] = [after, after < 0 && isSelected(selection, 0) ? [0] : []];
  for await (const fid of client.iterate("getFids", {}, { signal })) {
    if (fid <= after || !isSelected(selection, fid)) continue;
    if (fids.push(fid) < FIDS_PER_CHUNK) continue;
    yield { fids, scope: rangeScope(selection.partition, from, fid), through: fid };
    [from, fids] = [fid, []];
  }
  yield { fids, scope: rangeScope(selection.partition, from, MAX_FID), through: MAX_FID };
}

async function eventsOf({ client }: HubLink, fid: number, eventType: OnChainEventType): Promise<OnChainEvent[]> {
  const events: OnChainEvent[] = [];
  for await (const event of client.iterate("getOnChainEvents", { fid, eventType })) events.push(event as OnChainEvent);
  return events;
}

async function identityOf(hub: HubLink, fid: number): Promise<Identities> {
  if (fid === 0) return { events: await eventsOf(hub, 0, OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED), proofs: [] };
  const [{ proofs }, ...events] = await Promise.all([
    hub.client.getUserNameProofsByFid({ fid }),
    ...EVENT_TYPES.map((type) => eventsOf(hub, fid, type)),
  ]);
  return { events: events.flat(), proofs };
}

export async function readIdentities(hub: HubLink, fids: readonly number[]): Promise<Identities> {
  const all: Identities[] = [];
  for (let at = 0; at < fids.length; at += FIDS_AT_ONCE)
    all.push(...(await Promise.all(fids.slice(at, at + FIDS_AT_ONCE).map((fid) => identityOf(hub, fid)))));
  return { events: all.flatMap(({ events }) => events), proofs: all.flatMap(({ proofs }) => proofs) };
}

async function* exported<Rows>(
  { client }: HubLink,
  fids: readonly number[],
  rowsOf: (message: Message) => Rows,
  signal?: AbortSignal,
): AsyncGenerator<MessagePage<Rows>> {
  // An empty list of ranges would export every fid.
  if (fids.length === 0) return;
  const ranges = fids.map((fid) => ({ first: fid, last: fid }));
  let pageToken: Buffer | undefined;
  do {
    const page = await client.exportMessages({ fids: ranges, pageToken }, { signal });
    const messages = page.messages.map((bytes) => Message.decode(bytes));
    const bytes = page.messages.reduce((sum, { length }) => sum + length, 0);
    if (messages.length > 0) yield { messages: messages.map(rowsOf), bytes, lastFid: messages.at(-1)?.data?.fid ?? 0 };
    pageToken = page.nextPageToken;
  } while (pageToken?.length);
}

/** Pages through the fids' messages, removes included. It reads ahead while the caller writes. */
export function messagePages<Rows>(
  hub: HubLink,
  fids: readonly number[],
  rowsOf: (message: Message) => Rows,
  signal?: AbortSignal,
): AsyncIterable<MessagePage<Rows>> {
  return Readable.from(exported(hub, fids, rowsOf, signal), { highWaterMark: PAGES_AHEAD });
}
