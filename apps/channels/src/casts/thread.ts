// A cast is in a channel if the root of its thread has the channel's URL as its parent.
import type { CastAddMessage } from "@farcaster/core";
import { ApiError, type Hex } from "@lyman/common";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import type { ChannelRow } from "../store/schema.ts";
import type { Store } from "../store/store.ts";

/** Bounded, because each step up a thread is a call to the hub. */
const MAX_DEPTH = 256;

export interface Thread {
  channel: ChannelRow;
  /** The cast, its parent, and so on up to the root. */
  lineage: CastAddMessage[];
}

export async function threadOf(store: Store, hub: HubLink["client"], hash: Hex, fieldName: string): Promise<Thread> {
  const lineage: CastAddMessage[] = [];
  let cast = (await unlessNotFound(hub.getCastByHash({ hash }))) as CastAddMessage | undefined;
  if (!cast) throw ApiError.ofField(fieldName, "is no cast that the hub has", 404);
  while (cast.data.castAddBody.parentCastId) {
    if (lineage.push(cast) > MAX_DEPTH)
      throw ApiError.ofField(fieldName, `is over ${MAX_DEPTH} replies deep, which is the limit`);
    const parent: unknown = await unlessNotFound(hub.getCast(cast.data.castAddBody.parentCastId));
    if (!parent) throw ApiError.ofField(fieldName, "is in no channel, because a cast above it is gone", 404);
    cast = parent as CastAddMessage;
  }
  const channel = await store.channelWith("url", cast.data.castAddBody.parentUrl ?? "");
  if (!channel) throw ApiError.ofField(fieldName, "is in no channel", 404);
  return { channel, lineage: [...lineage, cast] };
}
