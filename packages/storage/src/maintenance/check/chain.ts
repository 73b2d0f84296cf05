import { EMPTY, joinBytes } from "@lyman/common";
import { type Entry, type Reader, walkTable } from "@lyman/db";
import { chainEventSyncId, OnChainEvent, OnChainEventType } from "@lyman/protocol";
import { checkChainEvent } from "../../identity/check-event.ts";
import { chainEventKey, chainPosition, custodyKey, heldByKey, keyKey, newCustodianIn } from "../../identity/lookup.ts";
import { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";
import { corrupt, expectCounter, expectEntry, findStrays, type Verdict } from "./verdicts.ts";

const { EVENT_TYPE_ID_REGISTER: ID_EVENT, EVENT_TYPE_SIGNER: KEY_EVENT } = OnChainEventType;

/** An event's key and its sync id both end with its type, fid and position, which take this many bytes. */
const LOCATION_BYTES = 1 + 4 + 8;

export function soundEvent({ key, value }: Entry): OnChainEvent | undefined {
  return unlessMalformed(() => {
    const event = OnChainEvent.decode(value);
    checkChainEvent(event);
    return chainEventKey(event.type, event.fid, chainPosition(event)).equals(key) ? event : undefined;
  });
}

function entriesSetBy(event: OnChainEvent): Entry[] {
  const { type, fid } = event;
  const value = chainPosition(event);
  if (type === KEY_EVENT) return [{ key: keyKey(fid, event.signerEventBody?.key), value }];
  const custodian = newCustodianIn(event);
  if (!custodian) return [];
  return [
    { key: custodyKey(fid), value },
    { key: heldByKey(custodian, fid), value: EMPTY },
  ];
}

/** Returns the index entries that an fid's events of one type should produce. A later event overrides an earlier. */
function indexEntries(reader: Reader, type: OnChainEventType, fid: number): Entry[] {
  const latest = new Map<string, Entry>();
  for (const stored of reader.entries({ prefix: chainEventKey(type, fid) })) {
    const event = soundEvent(stored);
    for (const entry of event ? entriesSetBy(event) : []) latest.set(entry.key.toString("latin1"), entry);
  }
  return [...latest.values()];
}

export function* findCorruptChainEvents(reader: Reader): Iterable<Verdict> {
  for (const entry of walkTable(reader, Table.ChainEvents)) yield soundEvent(entry) ? undefined : corrupt(entry);
}

/** Checks the custody and key indexes, and the count of fids. */
export function* checkChainIndexes(reader: Reader): Iterable<Verdict> {
  let fidCount = 0;
  let previous: OnChainEvent | undefined;
  for (const stored of walkTable(reader, Table.ChainEvents)) {
    const event = soundEvent(stored);
    if (!event) continue;
    yield undefined;
    if (previous?.type === event.type && previous.fid === event.fid) continue;
    previous = event;
    const entries = indexEntries(reader, event.type, event.fid);
    if (event.type === ID_EVENT && entries.length > 0) fidCount++;
    for (const entry of entries) yield expectEntry(reader, entry);
  }
  yield expectCounter(reader, "fidCount", fidCount);

  // Cache the last fid's entries: adjacent index entries mostly share an fid, which may have a thousand keys.
  let last: { type: OnChainEventType; fid: number; entries: Entry[] } | undefined;
  function entriesOf(type: OnChainEventType, fid: number): Entry[] {
    if (last?.type !== type || last.fid !== fid) last = { type, fid, entries: indexEntries(reader, type, fid) };
    return last.entries;
  }
  yield* findStrays(reader, Table.Custody, ({ key }) => entriesOf(ID_EVENT, key.readUInt32BE(1)));
  yield* findStrays(reader, Table.FidsByAddress, ({ key }) => entriesOf(ID_EVENT, key.readUInt32BE(key.length - 4)));
  yield* findStrays(reader, Table.Keys, ({ key }) => entriesOf(KEY_EVENT, key.readUInt32BE(1)));
}

/** Recomputes the sync id of the event that `id` points to. Returns undefined if the event is missing or corrupt. */
export function chainEventIdFor(reader: Reader, id: Buffer): Buffer | undefined {
  const key = joinBytes(Table.ChainEvents, id.subarray(-LOCATION_BYTES));
  const value = reader.get(key);
  const event = value && soundEvent({ key, value });
  return event && chainEventSyncId(event);
}
