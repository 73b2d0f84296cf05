import { setImmediate } from "node:timers/promises";
import { type Clock, EMPTY, uint64 } from "@lyman/common";
import type { Reader, Writer } from "@lyman/db";
import {
  blockOf,
  EVENT_IDS_PER_MS,
  encode,
  FARCASTER_EPOCH_MS,
  HubError,
  HubEventType,
  IDS_PER_BLOCK,
  OpaqueHubEvent,
  OUR_SHARD,
} from "@lyman/protocol";
import { readMeta } from "../schema/meta.ts";
import { type Page, type PageOptions, readPage } from "../schema/paging.ts";
import { EVENT_PAGES, eventsById, lastIdOfPage, writeEvents } from "./event-pages.ts";

/** The cap on ids taken from the clock. It leaves room to count up below 2^53, even if the clock is decades ahead. */
const LAST_ID_BY_CLOCK = 2 ** 53 - 2 ** 44;
const BLOCK_MS = IDS_PER_BLOCK / EVENT_IDS_PER_MS;
const FOLLOWED_PAGE = { pageSize: 256, maxBytes: 128 * 1024 } satisfies PageOptions;

const BODY_FIELD = {
  [HubEventType.MERGE_MESSAGE]: "mergeMessageBody",
  [HubEventType.PRUNE_MESSAGE]: "pruneMessageBody",
  [HubEventType.REVOKE_MESSAGE]: "revokeMessageBody",
  [HubEventType.MERGE_USERNAME_PROOF]: "mergeUsernameProofBody",
  [HubEventType.MERGE_ON_CHAIN_EVENT]: "mergeOnChainEventBody",
} as const;

type LoggedType = keyof typeof BODY_FIELD;

export interface LoggedEvent {
  event: OpaqueHubEvent;
  /** The encoded HubEvent. */
  bytes: Buffer;
}

/** The id after the last trimmed event. Scans start here to skip the tombstones of trimmed events. */
export function firstKeptId(reader: Reader): number {
  return (readMeta(reader, "eventsTrimmedThrough") ?? 0) + 1;
}

function lastStoredId(db: Reader): number {
  const [lastKey] = db.keys({ prefix: EVENT_PAGES, reverse: true, limit: 1 });
  return lastKey ? lastIdOfPage(lastKey) : firstKeptId(db) - 1;
}

export function firstIdAt(unixMs: number): number {
  return Math.min(Math.max(0, Math.floor(unixMs) - FARCASTER_EPOCH_MS) * EVENT_IDS_PER_MS, LAST_ID_BY_CLOCK);
}

function decodeAll(events: readonly Buffer[]): LoggedEvent[] {
  return events.map((bytes) => ({ event: OpaqueHubEvent.decode(bytes), bytes }));
}

function fitsFollowedPage(events: readonly Buffer[]): boolean {
  const { pageSize, maxBytes } = FOLLOWED_PAGE;
  return events.length <= pageSize && events.reduce((sum, { length }) => sum + length, 0) <= maxBytes;
}

/** The hub's event log. Each change to the data appends an event in the same transaction as the change. */
export class EventLog {
  readonly #db: Reader;
  readonly #clock: Clock;
  readonly #waiters = new Set<() => void>();
  #lastPage: { fromId: number; events: LoggedEvent[] } | undefined;
  /** The encoded events of the open transaction. */
  #unwritten: Buffer[] = [];
  #unwrittenIdByClock = 0;
  #lastId: number;
  #lastDurableId: number;
  /** No event is added to this block, or to an earlier one. */
  #closedBlock = 0;
  #closedEarlyAt = Number.NEGATIVE_INFINITY;

  constructor(db: Reader, writer: Writer, clock: Clock) {
    this.#db = db;
    this.#clock = clock;
    this.#lastId = lastStoredId(db);
    this.#lastDurableId = this.#lastId;
    writer.enlist({
      beforeCommit: (tx) => writeEvents(tx, this.#lastId, this.#unwritten),
      afterAbort: () => {
        this.#unwritten = [];
        this.#lastId = this.#lastDurableId;
      },
      afterRestore: () => {
        // Subscribers have seen the undone events, and would skip new ones that had the same ids.
        this.#closedBlock = Math.max(this.#closedBlock, blockOf(this.#lastId));
        this.#lastId = lastStoredId(db);
        this.#lastDurableId = this.#lastId;
        this.#lastPage = undefined;
      },
      afterCommit: () => {
        if (this.#lastDurableId === this.#lastId) return;
        // The waiting readers will ask for just these events, and reading them back would cost as much as the commit.
        const events = this.#unwritten.splice(0);
        const isAwaited = this.#waiters.size > 0 && fitsFollowedPage(events);
        this.#lastPage = isAwaited ? { fromId: this.nextId, events: decodeAll(events) } : undefined;
        this.#lastDurableId = this.#lastId;
        for (const wake of this.#waiters) wake();
        this.#waiters.clear();
      },
    });
  }

  /** Call this within a writer job. The event is part of that job's commit. */
  append<Type extends LoggedType>(type: Type, body: NonNullable<OpaqueHubEvent[(typeof BODY_FIELD)[Type]]>): void {
    // A commit's first id comes from the clock, unless the clock has gone back. Its other ids are consecutive.
    const id = this.#unwritten.length === 0 ? this.#firstIdOfCommit() : this.#lastId + 1;
    this.#lastId = id;
    const event: OpaqueHubEvent = {
      type,
      id,
      shardIndex: OUR_SHARD,
      // Taken from the clock and not from `id`, because ids stay in the future after a fast clock is corrected.
      timestamp: Math.floor(this.#unwrittenIdByClock / EVENT_IDS_PER_MS / 1000),
    };
    event[BODY_FIELD[type]] = body;
    this.#unwritten.push(encode(OpaqueHubEvent, event));
  }

  /** The id from which to read in order to get only new events. It is 0 if the log never had an event. */
  get nextId(): number {
    return this.#lastDurableId && this.#lastDurableId + 1;
  }

  /**
   * Snapchain's clients read events in blocks, so each 4 ms of ids counts as one. This returns the newest block whose
   * events are all on disk, and ensures that no later event falls into it, even if the clock goes back.
   */
  closeBlock(): number {
    const isWriting = this.#lastId > this.#lastDurableId;
    const newest = blockOf(this.#lastDurableId);
    let block = isWriting ? blockOf(this.#lastDurableId + 1) - 1 : blockOf(firstIdAt(this.#clock())) - 1;
    // The newest event's block may still be open, for years if a clock was once fast. Closing it early moves later ids
    // forward, so that is done no more often than blocks pass.
    if (
      !isWriting &&
      newest > Math.max(block, this.#closedBlock) &&
      performance.now() - this.#closedEarlyAt >= BLOCK_MS
    ) {
      this.#closedEarlyAt = performance.now();
      block = newest;
    }
    this.#closedBlock = Math.max(this.#closedBlock, block);
    return this.#closedBlock;
  }

  get(id: number): Buffer | undefined {
    return this.read(id, { stopId: id + 1 }).items[0];
  }

  /** Returns encoded HubEvents from `fromId` up to, but excluding, `stopId`. Events not yet on disk are left out. */
  read(fromId: number, options: PageOptions & { stopId?: number } = {}): Page {
    const from = uint64(Math.max(fromId, firstKeptId(this.#db)));
    const before = uint64(Math.min(options.stopId || this.nextId, this.nextId));
    return readPage(eventsById(this.#db), { prefix: EMPTY, from, before }, options, ({ value }) => value);
  }

  /** If events from `fromId` on are no longer kept, returns the id at which a reader will start instead. */
  startAfterLoss(fromId: number, retentionMs: number): number | undefined {
    const firstKept = firstKeptId(this.#db);
    // Until something is trimmed, only an id from another hub can be too old.
    const keptFrom = firstKept > 1 ? firstKept : firstIdAt(this.#clock() - retentionMs);
    if (fromId === 0 || fromId >= keptFrom) return undefined;
    const [oldest] = this.read(0, { pageSize: 1 }).items;
    const startId = oldest ? OpaqueHubEvent.decode(oldest).id : keptFrom;
    return startId > fromId ? startId : undefined;
  }

  /**
   * Yields every event from `fromId` on, until the signal aborts. Replay and live events share one loop over the stored
   * log, so no handover can lose or repeat an event, and a stalled reader holds only one page in memory.
   */
  async *follow(fromId: number, signal: AbortSignal): AsyncGenerator<LoggedEvent> {
    let nextId = Math.max(fromId, firstKeptId(this.#db));
    let wake = (): void => {};
    signal.addEventListener("abort", () => {
      this.#waiters.delete(wake);
      wake();
    });
    for (;;) {
      signal.throwIfAborted();
      const events = nextId < this.nextId ? this.#followedPage(nextId) : [];
      for (const logged of events) {
        nextId = logged.event.id + 1;
        yield logged;
      }
      // A long replay must not hold the event loop.
      if (events.length > 0 && nextId < this.nextId) await setImmediate();
      else if (!signal.aborted) {
        await new Promise<void>((resolve) => {
          wake = resolve;
          this.#waiters.add(wake);
        });
      }
    }
  }

  #firstIdOfCommit(): number {
    this.#unwrittenIdByClock = firstIdAt(this.#clock());
    const afterClosed = this.#closedBlock && (this.#closedBlock + 1) * IDS_PER_BLOCK;
    const id = Math.max(this.#lastId + 1, this.#unwrittenIdByClock, afterClosed);
    // Snapchain's clients expect a block's first id to be that of its BLOCK_CONFIRMED event.
    return id % IDS_PER_BLOCK === 0 ? id + 1 : id;
  }

  /** Readers that have caught up all ask for the same page, so it is read and decoded once. */
  #followedPage(fromId: number): LoggedEvent[] {
    if (this.#lastPage?.fromId === fromId) return this.#lastPage.events;
    const { items } = this.read(fromId, FOLLOWED_PAGE);
    if (firstKeptId(this.#db) > fromId) {
      throw new HubError("unavailable", `the reader fell behind, and events from id ${fromId} on are no longer kept`);
    }
    const events = decodeAll(items);
    this.#lastPage = { fromId, events };
    return events;
  }
}
