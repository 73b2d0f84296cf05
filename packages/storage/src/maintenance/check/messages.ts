import { EMPTY } from "@lyman/common";
import { type Entry, type Reader, walkTable } from "@lyman/db";
import {
  hash160,
  keyBodyOf,
  messageSyncId,
  OpaqueMessage,
  parseMessageSyncId,
  reopenMessage,
  SetId,
} from "@lyman/protocol";
import { ChainLookup } from "../../identity/lookup.ts";
import {
  decodeRank,
  encodeRank,
  encodeRecord,
  indexKeys,
  messageInRecord,
  messageKey,
  parseIndexKey,
  positionOf,
  type Row,
  rowOf,
  slotKey,
} from "../../messages/rows.ts";
import { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";
import { corrupt, expectEntry, findStrays, stray, type Verdict } from "./verdicts.ts";

const SET_OF_INDEX: readonly [Table, SetId][] = [
  [Table.CastsByParent, SetId.Casts],
  [Table.CastsByMention, SetId.Casts],
  [Table.ReactionsByTarget, SetId.Reactions],
  [Table.LinksByTarget, SetId.Links],
  [Table.VerificationsByAddress, SetId.Verifications],
  [Table.ProofsByName, SetId.UsernameProofs],
  [Table.LoansByBorrower, SetId.Loans],
  [Table.KeysByNonce, SetId.Keys],
];

export const SLOTS_AND_INDEXES = [Table.Slots, ...SET_OF_INDEX.map(([table]) => table)];

function keyOf({ message, set, position }: Row): Buffer {
  return messageKey(message.data.fid, set.id, position);
}

function facetOf({ message, set }: Row): Buffer {
  return set.facet?.(message.data) ?? EMPTY;
}

function slotEntry(row: Row): Entry {
  return { key: slotKey(row.set.id, row.conflictKey), value: encodeRank(row) };
}

function indexEntries(row: Row): Entry[] {
  return indexKeys(row).map((key) => ({ key, value: facetOf(row) }));
}

/** Undefined unless the record's data matches its hash, and the record is under its own key. */
function soundRow(reader: Reader, { key, value }: Entry): Row | undefined {
  return unlessMalformed(() => {
    const bytes = messageInRecord(value);
    const { data, dataBytes, hash } = OpaqueMessage.decode(bytes);
    if (!hash160(data).equals(hash) || (dataBytes?.length && !dataBytes.equals(data))) return undefined;
    const message = reopenMessage(bytes);
    // The custodian is not stored with a key message, but the signer set holds only the current custodian's messages.
    if (keyBodyOf(message.data)) message.custodian = new ChainLookup(reader).custodian(message.data.fid);
    const row = rowOf(message);
    return keyOf(row).equals(key) ? row : undefined;
  });
}

function rowAt(reader: Reader, fid: number, set: SetId, position: Buffer): Row | undefined {
  const key = messageKey(fid, set, position);
  const value = reader.get(key);
  return value && soundRow(reader, { key, value });
}

/** Returns another stored message with the same conflict key. A hub that lost the slot may have merged both. */
function rivalIn(reader: Reader, slot: Buffer | undefined, row: Row): Row | undefined {
  const position = slot && decodeRank(slot).position;
  if (!position || position.equals(row.position)) return undefined;
  const rival = rowAt(reader, row.message.data.fid, row.set.id, position);
  return rival?.conflictKey.equals(row.conflictKey) ? rival : undefined;
}

/** Checks each message's record, slot and index entries. */
export function* checkMessages(reader: Reader, onMessage: () => void): Iterable<Verdict> {
  for (const entry of walkTable(reader, Table.Messages)) {
    onMessage();
    const row = soundRow(reader, entry);
    if (!row) {
      yield corrupt(entry);
      continue;
    }
    const slot = expectEntry(reader, slotEntry(row));
    const rival = rivalIn(reader, slot.found, row);
    if (rival && row.set.compare(row, rival) < 0) {
      yield stray(entry);
      continue;
    }
    if (rival) yield stray({ key: keyOf(rival), value: rival.message.bytes });
    yield { key: entry.key, found: entry.value, expected: encodeRecord(row.message, facetOf(row)) };
    yield slot;
    for (const each of indexEntries(row)) yield expectEntry(reader, each);
  }
}

export function* findStraySlotsAndIndexes(reader: Reader): Iterable<Verdict> {
  yield* findStrays(reader, Table.Slots, ({ key, value }) => {
    const { position } = decodeRank(value);
    // The fid comes last in a cast's conflict key and first in the other sets' keys, so try both.
    const rowOfFidAt = (offset: number): Row | undefined =>
      rowAt(reader, key.readUInt32BE(offset), key.readUInt8(1), position);
    const row = rowOfFidAt(key.length - 4) ?? rowOfFidAt(2);
    return row && [slotEntry(row)];
  });
  for (const [table, set] of SET_OF_INDEX) {
    yield* findStrays(reader, table, ({ key }) => {
      const { fid, position } = parseIndexKey(key);
      const row = rowAt(reader, fid, set, position);
      return row && indexEntries(row);
    });
  }
}

/** Recomputes the sync id of the message that `id` points to. Undefined if the message is missing or corrupt. */
export function messageIdFor(reader: Reader, id: Buffer): Buffer | undefined {
  const at = parseMessageSyncId(id);
  const row = at && rowAt(reader, at.fid, at.set, positionOf(at.timestamp, at.hash));
  return row && messageSyncId(row.message);
}
