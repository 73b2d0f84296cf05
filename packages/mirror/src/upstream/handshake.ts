import { HubError } from "@lyman/protocol";
import type { Dialect } from "./dialect.ts";
import { Lyman } from "./lyman.ts";
import { Snapchain } from "./snapchain.ts";
import type { Upstream } from "./upstream.ts";

const MAX_SHARDS = 64;

/** Finds out whether the upstream is a Snapchain node or a Lyman hub, and where its event log ends. */
export async function handshake(upstream: Upstream): Promise<Dialect> {
  const info = await upstream.read("getInfo", { dbStats: false });
  if (info.numShards < 1 || info.numShards > MAX_SHARDS)
    throw new HubError("not_implemented", `${upstream.address} is neither a Snapchain node nor a Lyman hub`);
  // A hub reports one shard and no blocks.
  const isSnapchain = info.shardInfos.length > 1 || info.shardInfos.some(({ maxHeight }) => maxHeight > 0);
  return isSnapchain ? new Snapchain(upstream, info) : Lyman.of(upstream, await upstream.read("getStatus", {}));
}
