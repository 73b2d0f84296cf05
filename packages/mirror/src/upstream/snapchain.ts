import {
  type BlockConfirmedBody,
  HubError,
  HubEventType,
  type HubInfoResponse,
  IDS_PER_BLOCK,
  type OpaqueHubEvent,
  SetId,
  shardOf,
} from "@lyman/protocol";
import { decodeEvent } from "./decode.ts";
import type { Dialect, EventBatch, Gap, GaslessKeys, UpstreamState } from "./dialect.ts";
import { recoverKeyEvents } from "./key-events.ts";
import { type Upstream, unlessUnsupported } from "./upstream.ts";

const PAGE_SIZE = 1000;
/** Nodes behind one address differ by a few blocks. A node that lags by more than this must catch up first. */
const MAX_BLOCKS_BEHIND = 10;

/** Snapchain streams only the event types that a subscription lists. */
const EVENT_TYPES = [
  HubEventType.MERGE_MESSAGE,
  HubEventType.PRUNE_MESSAGE,
  HubEventType.REVOKE_MESSAGE,
  HubEventType.MERGE_USERNAME_PROOF,
  HubEventType.MERGE_ON_CHAIN_EVENT,
];

const LISTS = [
  "getAllCastMessagesByFid",
  "getAllReactionMessagesByFid",
  "getAllLinkMessagesByFid",
  "getLinkCompactStateMessageByFid",
  "getAllVerificationMessagesByFid",
  "getAllUserDataMessagesByFid",
] as const;

/** How many subscribed events follow a block's first event. An overestimate is safe: it only costs a refill. */
function eventsAfter({ totalEvents, eventCountsByType: counts }: BlockConfirmedBody): number {
  if (counts.length === 0) return totalEvents - 1;
  return counts.reduce((sum, { type, count }) => sum + (EVENT_TYPES.includes(type) ? count : 0), 0);
}

const blockStartOf = (id: number): number => id - (id % IDS_PER_BLOCK);

function whyBehind(shard: number, head: number, cursor: number): string | undefined {
  const blocks = Math.ceil((cursor - head) / IDS_PER_BLOCK);
  if (blocks <= MAX_BLOCKS_BEHIND) return undefined;
  return `the upstream is ${blocks} blocks behind the mirror in shard ${shard}`;
}

export class Snapchain implements Dialect {
  readonly name = "Snapchain";
  readonly fidsPerRead = 1;
  readonly staleCause = "lag";
  readonly canLoseData = false;
  readonly listsCompactedLinks = false;
  readonly keepsKeyRemovals = false;
  readonly logsKeyEvents = false;
  readonly keyUseStepSeconds = 300;
  readonly countsKeyNonces = true;
  readonly idlePeriodsPerLagRead = 5;
  /** The age of the latest block of the slowest shard. Shard 0 has no events to mirror, so it does not count. */
  readonly lagMs: number = 0;
  readonly identity: string;
  readonly heads = new Map<number, number>();
  readonly #upstream: Upstream;
  #pendingInfo: Promise<HubInfoResponse> | undefined;

  constructor(upstream: Upstream, { numShards, shardInfos }: HubInfoResponse) {
    this.#upstream = upstream;
    this.identity = `Snapchain of ${numShards} shards`;
    for (let shard = 1; shard <= numShards; shard++) {
      const info = shardInfos.find(({ shardId }) => shardId === shard);
      if (!info)
        throw new HubError("not_implemented", `${upstream.address} does not have shard ${shard} of ${numShards}`);
      this.heads.set(shard, (info.maxHeight + 1) * IDS_PER_BLOCK);
      this.lagMs = Math.max(this.lagMs, info.blockDelay * 1000);
    }
  }

  isHome(shard: number, fid: number): boolean {
    return shard === shardOf(fid, this.heads.size);
  }

  async readLagMs(): Promise<number> {
    return (await this.#asOfNow()).lagMs;
  }

  async state(cursor: (shard: number) => number): Promise<UpstreamState> {
    const { heads } = await this.#asOfNow();
    const reasons = Array.from(heads, ([shard, head]) => whyBehind(shard, head, cursor(shard)));
    return { whyBehind: reasons.find(Boolean), hasUndone: () => false };
  }

  async *messagesOf(fids: readonly number[], onUnsupported: (set: SetId) => void): AsyncGenerator<Buffer[]> {
    for (const request of fids.map((fid) => ({ fid, pageSize: PAGE_SIZE }))) {
      for (const list of LISTS) for await (const { messages } of this.#upstream.pages(list, request)) yield messages;
      const loans = this.#upstream.pages("getAllLendStorageMessagesByFid", request);
      for await (const { messages } of unlessUnsupported(loans, () => onUnsupported(SetId.Loans))) yield messages;
    }
  }

  gaslessKeysOf(fid: number, onUnsupported: (set: SetId) => void): Promise<GaslessKeys> {
    return this.#upstream.gaslessKeysOf(fid, onUnsupported);
  }

  async startOf(shard: number): Promise<number> {
    const head = this.heads.get(shard) ?? 0;
    const startId = Math.max(0, head - MAX_BLOCKS_BEHIND * IDS_PER_BLOCK);
    const [first] = await this.#upstream.events({ shardIndex: shard, startId, pageSize: 1 });
    return Math.min(first?.id ?? head, head);
  }

  async gapAt(shard: number, fromId: number): Promise<Gap | undefined> {
    const head = this.heads.get(shard) ?? 0;
    const reason = whyBehind(shard, head, fromId);
    if (reason) throw new HubError("unavailable", reason);
    return fromId >= head || (await this.#keeps(shard, fromId)) ? undefined : "trimmed";
  }

  /** Yields each block once all its announced events have arrived. Fetches lost events when a later block starts. */
  async *eventBatches(shard: number, fromId: number, signal: AbortSignal): AsyncGenerator<EventBatch> {
    const eventTypes = [...EVENT_TYPES, HubEventType.BLOCK_CONFIRMED];
    const { replies } = await this.#upstream.openSubscription({ eventTypes, fromId, shardIndex: shard }, signal);
    let nextId = fromId;
    let block: { events: OpaqueHubEvent[]; length: number } | undefined;
    // A key's event has no id, so nothing proves that it is of the current block. It waits for the refill, which counts.
    let keyEvents: OpaqueHubEvent[] = [];
    for await (const bytes of replies) {
      const event = decodeEvent(bytes);
      if (event.id === 0 && !event.blockConfirmedBody) {
        if (block && keyEvents.length < block.length) keyEvents.push(event);
        continue;
      }
      if (event.id < nextId || event.id <= (block?.events.at(-1)?.id ?? -1)) continue;
      const blockStart = blockStartOf(event.id);
      if (blockStart > nextId) {
        yield* this.#refill(shard, nextId, blockStart, block && blockStart - nextId === IDS_PER_BLOCK ? keyEvents : []);
        [nextId, block] = [blockStart, undefined];
      }
      if (event.blockConfirmedBody)
        [block, keyEvents] = [{ events: [], length: 1 + eventsAfter(event.blockConfirmedBody) }, []];
      if (!block || block.events.push(event) < block.length) continue;
      nextId = blockStart + IDS_PER_BLOCK;
      yield { events: block.events, nextId };
      block = undefined;
    }
  }

  /** GetInfo is costly for the node, so concurrent callers share one call. */
  async #asOfNow(): Promise<Snapchain> {
    this.#pendingInfo ??= this.#upstream.read("getInfo", { dbStats: false }).finally(() => {
      this.#pendingInfo = undefined;
    });
    return new Snapchain(this.#upstream, await this.#pendingInfo);
  }

  /** Whether the upstream still has every event from `id` on. Old events are trimmed first, so check the oldest. */
  async #keeps(shard: number, id: number): Promise<boolean> {
    const [oldest] = await this.#upstream.events({ shardIndex: shard, startId: 0, pageSize: 1 });
    return !!oldest && oldest.id <= id;
  }

  /** Reads the log block by block. It reads one event past the range, to prove that the node is not lagging. */
  async *#loggedBlocks(shard: number, fromId: number, stopId: number): AsyncGenerator<OpaqueHubEvent[]> {
    let block: OpaqueHubEvent[] = [];
    for (let nextId = fromId; nextId <= stopId; ) {
      // Page by id, because Snapchain returns a page token for this call even after the last page.
      const request = { shardIndex: shard, startId: nextId, stopId: stopId + 1, pageSize: PAGE_SIZE };
      const page = await this.#upstream.events(request);
      const lastId = page.at(-1)?.id ?? -1;
      if (lastId < nextId || (page[0]?.id !== nextId && !(await this.#keeps(shard, nextId))))
        throw new HubError("unavailable", `the upstream lacks events of shard ${shard} that the stream left out`);
      nextId = lastId + 1;
      for (const event of page) {
        if (block[0] && blockStartOf(block[0].id) !== blockStartOf(event.id)) {
          yield block;
          block = [];
        }
        block.push(event);
      }
    }
  }

  /**
   * Fetches the blocks that the stream did not deliver whole.
   * @param keyEvents If the range is one block, the events without an id that the stream did deliver.
   */
  async *#refill(
    shard: number,
    fromId: number,
    stopId: number,
    keyEvents: OpaqueHubEvent[],
  ): AsyncGenerator<EventBatch> {
    for await (const events of this.#loggedBlocks(shard, fromId, stopId)) {
      const { id, blockConfirmedBody } = events[0] as OpaqueHubEvent;
      const nextId = blockStartOf(id) + IDS_PER_BLOCK;
      const unlogged = (blockConfirmedBody?.totalEvents ?? 0) - events.length;
      if (unlogged <= 0) yield { events, nextId };
      else if (unlogged === keyEvents.length) yield { events: [...events, ...keyEvents], nextId };
      else {
        const recovered = await recoverKeyEvents(this.#upstream, shard, Math.floor(id / IDS_PER_BLOCK), unlogged);
        yield { events: [...events, ...recovered.events], nextId, staleKeys: recovered.staleKeys };
      }
    }
  }
}
