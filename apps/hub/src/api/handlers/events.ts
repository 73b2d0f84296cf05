import {
  FROM_EVENT_HEADER,
  invalidParam,
  OLDEST_EVENT_HEADER,
  type OpaqueHubEvent,
  reopenMessage,
  type SubscribeRequest,
} from "@lyman/protocol";
import { found } from "@lyman/server/grpc";
import type { EventLog, LoggedEvent, Page } from "@lyman/storage";
import type { Guards } from "../guards/guards.ts";
import { lengthOf } from "../guards/pacing.ts";
import type { HandlersLike } from "../types.ts";
import { isOurShard, partitionOf } from "./shards.ts";

const MAX_EVENT_TYPES = 32;
const MAX_PARTITIONS = 10;

type EventFilter = (event: OpaqueHubEvent) => boolean;

function shardFilter({ totalShards, shardIndex }: SubscribeRequest): EventFilter {
  if (!totalShards) {
    const isOurs = isOurShard(shardIndex);
    return () => isOurs;
  }
  if (totalShards > MAX_PARTITIONS)
    throw invalidParam(`total_shards is ${totalShards}; the limit is ${MAX_PARTITIONS}`);
  if (shardIndex === undefined || shardIndex >= totalShards) {
    throw invalidParam(`with ${totalShards} shards, shard_index must be 0 to ${totalShards - 1}`);
  }
  return (event) => {
    const body = event.mergeMessageBody ?? event.pruneMessageBody ?? event.revokeMessageBody;
    // Events without a message go to the first partition, where they keep their order.
    return shardIndex === (body ? partitionOf(reopenMessage(body.subject).data.fid, totalShards) : 0);
  };
}

async function* select(events: AsyncIterable<LoggedEvent>, isWanted: EventFilter): AsyncGenerator<Buffer> {
  for await (const { event, bytes } of events) if (isWanted(event)) yield bytes;
}

export function eventHandlers(
  log: EventLog,
  guards: Guards,
  retentionMs: number,
): HandlersLike<"subscribe" | `getEvent${string}`> {
  return {
    subscribe(request, caller) {
      const isInShard = shardFilter(request);
      if (request.eventTypes.length > MAX_EVENT_TYPES)
        throw invalidParam(`there are over ${MAX_EVENT_TYPES} event types`);
      const types = new Set(request.eventTypes);
      guards.admitSubscriber(caller);
      const { fromId = log.nextId } = request;
      const oldestId = log.startAfterLoss(fromId, retentionMs);
      const events = log.follow(fromId, caller.signal);
      // The start id is now fixed, so a caller that has received these headers will miss no later event.
      caller.open({
        [FROM_EVENT_HEADER]: String(fromId),
        ...(oldestId && { [OLDEST_EVENT_HEADER]: String(oldestId) }),
      });
      return select(events, (event) => (types.size === 0 || types.has(event.type)) && isInShard(event));
    },

    getEvent: ({ id, shardIndex }) => found(isOurShard(shardIndex) ? log.get(id) : undefined, "event"),

    async getEvents(request, caller) {
      if (!isOurShard(request.shardIndex)) return { events: [] };
      const read = (slice: typeof request): Page => log.read(request.startId, slice);
      const { items, nextPageToken } = await guards.pacing.page(request, caller, read, lengthOf);
      return { events: items, nextPageToken };
    },
  };
}
