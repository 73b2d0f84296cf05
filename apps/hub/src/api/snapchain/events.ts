// Presents the hub's one event log as Snapchain's two shards of blocks. An event keeps its id, so that ids from this
// port also work over gRPC.
import { blockOf, EVENT_IDS_PER_MS, HubError, IDS_PER_BLOCK, MAINNET_SHARDS, shardOf } from "@lyman/protocol";
import type { Json, JsonSchemas } from "@lyman/protocol/json";
import type { EventLog } from "@lyman/storage";
import { page } from "../http/paging.ts";
import { integer, required } from "../http/parameters.ts";
import { type Call, type Route, route } from "../http/route.ts";
import { PAGING, shard } from "./adapt.ts";

const BLOCKS_PER_SECOND = (1000 * EVENT_IDS_PER_MS) / IDS_PER_BLOCK;
const BLOCK_CONFIRMED = "HUB_EVENT_TYPE_BLOCK_CONFIRMED";
/** A page ends early after this many events of the log, or this much of their JSON, so that its cost is bounded. */
const MAX_READ = { events: 10_000, characters: 8_000_000 };

type Proof = { fid: number };
type MessageBody = { message: { data: { fid: number } } };

/** The parts of a rendered event that say whose it is. */
interface Event extends Json {
  id: number;
  mergeMessageBody?: MessageBody;
  pruneMessageBody?: MessageBody;
  revokeMessageBody?: MessageBody;
  mergeOnChainEventBody?: { onChainEvent: { fid: number } };
  mergeUsernameProofBody?: { usernameProof?: Proof; deletedUsernameProof?: Proof };
}

interface Block {
  number: number;
  /** Of all shards, in the order of their ids. */
  events: Event[];
}

interface Range {
  /** Both are event ids, and `stop` is excluded. */
  start: number;
  stop: number;
  reverse?: boolean;
}

function fidOf(event: Event): number {
  const { usernameProof, deletedUsernameProof } = event.mergeUsernameProofBody ?? {};
  const body = event.mergeMessageBody ?? event.pruneMessageBody ?? event.revokeMessageBody;
  const subject = body?.message.data ?? event.mergeOnChainEventBody?.onChainEvent;
  // A released name has fid 0, and belongs in its former holder's shard.
  return subject?.fid ?? (usernameProof?.fid || deletedUsernameProof?.fid || 0);
}

function eventsInShard({ number: blockNumber, events }: Block, shardIndex: number): Event[] {
  const own = events
    .filter((event) => shardOf(fidOf(event)) === shardIndex)
    .map((event) => ({ ...event, blockNumber, shardIndex }));
  const id = blockNumber * IDS_PER_BLOCK;
  // A commit that runs on from the previous block has taken the id that BLOCK_CONFIRMED would have.
  if (own[0]?.id === id) return own;
  const blockConfirmedBody = {
    blockNumber,
    shardIndex,
    timestamp: Math.floor(blockNumber / BLOCKS_PER_SECOND),
    // A hub has no block to hash, so this is only an identifier.
    blockHash: `0x${(blockNumber * 256 + shardIndex).toString(16).padStart(64, "0")}`,
    totalEvents: own.length + 1,
  };
  return [{ type: BLOCK_CONFIRMED, id, blockConfirmedBody, blockNumber, shardIndex }, ...own];
}

/** Yields the whole blocks that overlap the range and have events. */
async function* blocksIn(call: Call<"getEvents">, { start, stop, reverse }: Range): AsyncGenerator<Block> {
  let [startId, stopId] = [blockOf(start) * IDS_PER_BLOCK, (blockOf(stop - 1) + 1) * IDS_PER_BLOCK];
  let block: Block | undefined;
  while (startId < stopId) {
    const events = (await call("getEvents", { startId, stopId, reverse, pageSize: 256 })).events as Event[];
    const last = events.at(-1);
    if (!last) break;
    for (const event of events) {
      if (block?.number !== blockOf(event.id)) {
        if (block) yield block;
        block = { number: blockOf(event.id), events: [] };
      }
      if (reverse) block.events.unshift(event);
      else block.events.push(event);
    }
    if (reverse) stopId = last.id;
    else startId = last.id + 1;
  }
  if (block) yield block;
}

/** Adds an empty block at the last whole second, if that is after all events, so that a quiet hub is seen to be live. */
async function* withHeartbeat(call: Call<"getEvents">, range: Range): AsyncGenerator<Block> {
  const last = blockOf(range.stop - 1);
  const heartbeat: Block = { number: last - (last % BLOCKS_PER_SECOND), events: [] };
  const since = { startId: heartbeat.number * IDS_PER_BLOCK, stopId: (last + 1) * IDS_PER_BLOCK, pageSize: 1 };
  const isQuiet = ((await call("getEvents", since)).events as Event[]).length === 0;
  if (isQuiet && range.reverse) yield heartbeat;
  yield* blocksIn(call, range);
  if (isQuiet && !range.reverse) yield heartbeat;
}

/** Returns up to `size` events of each shard, one shard after the other. */
async function readPage(
  call: Call<"getEvents">,
  range: Range,
  shards: readonly number[],
  size: number,
): Promise<Event[]> {
  const pages = shards.map((): Event[] => []);
  const read = { events: 0, characters: 0 };
  for await (const block of withHeartbeat(call, range)) {
    for (const [index, page] of pages.entries()) {
      const events = eventsInShard(block, shards[index] as number).filter(
        ({ id }) => id >= range.start && id < range.stop,
      );
      page.push(...(range.reverse ? events.reverse() : events));
    }
    read.events += block.events.length;
    read.characters += JSON.stringify(block.events).length;
    const mayGoOn = read.events < MAX_READ.events && read.characters < MAX_READ.characters;
    // Every block adds to every shard's page, so a page that ends early still moves its reader on.
    if (pages.every(({ length }) => length >= (mayGoOn ? size : 1))) break;
  }
  return pages.flatMap((page) => page.slice(0, size));
}

function describeEvent(schemas: JsonSchemas): Json {
  const numbers = ["blockNumber", "shardIndex", "timestamp", "totalEvents"].map((name) => [name, { type: "integer" }]);
  const properties = { ...Object.fromEntries(numbers), blockHash: { type: "string" } };
  const blockConfirmedBody = { type: "object", properties, required: Object.keys(properties) };
  return { allOf: [schemas.reference(".HubEvent"), { type: "object", properties: { blockConfirmedBody } }] };
}

export function eventRoutes(log: EventLog): Route[] {
  const endOfLog = (): number => (log.closeBlock() + 1) * IDS_PER_BLOCK;
  return [
    route({
      path: "events",
      summary: "A page of a shard's events, or a page of each shard's",
      parameters: {
        from_event_id: integer,
        stop_id: integer,
        shard_index: shard,
        pageSize: PAGING.pageSize,
        reverse: PAGING.reverse,
      },
      calls: ["getEvents"],
      describeReply: (schemas) => ({
        type: "object",
        properties: { events: { type: "array", items: describeEvent(schemas) } },
        required: ["events"],
      }),
      async run(query, call) {
        const {
          from_event_id: start = 0,
          stop_id: stop = Number.POSITIVE_INFINITY,
          shard_index: only,
          reverse,
        } = query;
        const range = { start, stop: Math.min(stop, endOfLog()), reverse };
        if (range.start >= range.stop) return { events: [] };
        return { events: await readPage(call, range, only ? [only] : MAINNET_SHARDS, page(query).pageSize) };
      },
    }),
    route({
      path: "eventById",
      summary: "An event of a shard",
      parameters: { event_id: required(integer), shard_index: required(shard) },
      calls: ["getEvents"],
      describeReply: describeEvent,
      async run({ event_id: id, shard_index: shardIndex }, call) {
        const [event] = id < endOfLog() ? await readPage(call, { start: id, stop: id + 1 }, [shardIndex], 1) : [];
        if (!event) throw new HubError("not_found", "event not found");
        return event;
      },
    }),
  ];
}
