// Snapchain counts the events of gasless keys in their block, but gives them the id 0 and leaves them out of its log. So
// only a live stream has them. For a block that was read from the log, they are rebuilt here from the block itself.
import { HubError, HubEventType, nestedFields, OpaqueHubEvent, SetId } from "@lyman/protocol";
import type { EventBatch } from "./dialect.ts";
import { locate } from "./messages.ts";
import type { Upstream } from "./upstream.ts";

/** The field numbers from a reply of GetShardChunks down to the messages that shard 0 has passed on to the block. */
const PATH_TO_MESSAGES = [1, 3, 3, 3, 2, 7, 1];

/** Returns no messages if the node has pruned the block, or if a gateway does not offer the call. */
async function messagesFromShardZero(upstream: Upstream, shardId: number, height: number): Promise<Buffer[]> {
  try {
    const request = { shardId, startBlockNumber: height, stopBlockNumber: height + 1 };
    return nestedFields(await upstream.read("getShardChunks", request), PATH_TO_MESSAGES);
  } catch (error) {
    if (error instanceof HubError && !error.errCode.startsWith("unavailable")) return [];
    throw error;
  }
}

/**
 * A block also holds key messages that its shard did not merge, so the fids of the rebuilt events are returned as stale.
 * If the block cannot be read, any fid of the shard may have been affected.
 * @param count How many of the block's events the log lacks.
 */
export async function recoverKeyEvents(
  upstream: Upstream,
  shard: number,
  height: number,
  count: number,
): Promise<Required<Pick<EventBatch, "events" | "staleKeys">>> {
  const events: OpaqueHubEvent[] = [];
  const fids: number[] = [];
  for (const subject of await messagesFromShardZero(upstream, shard, height)) {
    const at = locate(subject);
    if (at?.set !== SetId.Keys) continue;
    fids.push(at.fid);
    events.push(OpaqueHubEvent.create({ type: HubEventType.MERGE_MESSAGE, mergeMessageBody: { subject } }));
  }
  return { events, staleKeys: events.length >= count ? fids : "all" };
}
