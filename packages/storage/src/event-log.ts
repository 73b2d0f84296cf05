import type { Reader, Transaction, Writer } from "@lyman/db";
import {
  type Clock,
  encode,
  FARCASTER_EPOCH_MS,
  HubEventType,
  joinBytes,
  OpaqueHubEvent,
  readUint64,
  uint64,
} from "@lyman/protocol";
import { readMeta, writeMeta } from "./meta.ts";
import { type Page, type PageOptions, readPage } from "./paging.ts";
import { Table } from "./tables.ts";

const IDS_PER_MS = 4096;
const TRIM_STEP = 1000;
const PREFIX = joinBytes(Table.Events);

/** Snapchain's clients expect a shard, counted from 1. A hub is one shard. */
const SHARD_INDEX = 1;

const BODY_FIELD = {
  [HubEventType.MERGE_MESSAGE]: "mergeMessageBody",
  [HubEventType.PRUNE_MESSAGE]: "pruneMessageBody",
  [HubEventType.REVOKE_MESSAGE]: "revokeMessageBody",
  [HubEventType.MERGE_ON_CHAIN_EVENT]: "mergeOnChainEventBody",
} as const;

export type LoggedType = keyof typeof BODY_FIELD;

function firstIdAt(unixMs: number): number {
  return Math.max(0, Math.floor(unixMs) - FARCASTER_EPOCH_MS) * IDS_PER_MS;
}

/** One entry for each change, written in the change's own transaction. */
export class EventLog {
  readonly #db: Reader;
  readonly #clock: Clock;
  #lastId: number;
  #lastDurableId: number;

  constructor(db: Reader, writer: Writer, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
    const [lastKey] = db.keys({ prefix: PREFIX, reverse: true, limit: 1 });
    this.#lastId = lastKey ? readUint64(lastKey, 1) : (readMeta(db, "eventsTrimmedThrough") ?? 0);
    this.#lastDurableId = this.#lastId;
    writer.enlist({
      afterCommit: () => {
        this.#lastDurableId = this.#lastId;
      },
    });
  }

  /** @param subject The encoded message or chain event. */
  append(tx: Transaction, type: LoggedType, subject: Buffer, deletedMessages: Buffer[] = []): void {
    // Ids follow the clock, but keep rising if it steps back.
    const id = Math.max(this.#lastId + 1, firstIdAt(this.#clock()));
    this.#lastId = id;
    const event: OpaqueHubEvent = { type, id, shardIndex: SHARD_INDEX, timestamp: Math.floor(id / IDS_PER_MS / 1000) };
    event[BODY_FIELD[type]] = { subject, deletedMessages };
    tx.put(joinBytes(PREFIX, uint64(id)), encode(OpaqueHubEvent, event));
  }

  /** Encoded HubEvents, from `fromId` on. One that a power cut could still undo is not shown. */
  read(fromId: number, options: PageOptions = {}): Page {
    const range = { prefix: PREFIX, from: uint64(fromId), before: uint64(this.#lastDurableId + 1) };
    return readPage(this.#db, range, options, ({ value }) => value);
  }

  /** Deletes some of the events older than `retentionMs`. Returns whether more may be left. */
  trimStep(tx: Transaction, retentionMs: number): boolean {
    // Starting where the last step ended saves wading through its tombstones.
    const from = uint64((readMeta(tx, "eventsTrimmedThrough") ?? 0) + 1);
    const before = uint64(firstIdAt(this.#clock() - retentionMs));
    const keys = [...tx.keys({ prefix: PREFIX, from, before, limit: TRIM_STEP })];
    for (const key of keys) tx.delete(key);
    const last = keys.at(-1);
    if (last) writeMeta(tx, "eventsTrimmedThrough", readUint64(last, 1));
    return keys.length === TRIM_STEP;
  }
}
