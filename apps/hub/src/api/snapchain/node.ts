// The routes that describe the node itself.
import { type HubInfoResponse, MAINNET_SHARDS, ShardInfo } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import type { EventLog } from "@lyman/storage";
import { type Route, route } from "../http/route.ts";

/** A hub counts its data only as a whole, so the first shard reports all of it. The sums over shards are right. */
function withAllShards(info: HubInfoResponse, maxHeight: number): HubInfoResponse {
  const [own] = info.shardInfos as [ShardInfo];
  const shardInfos = [0, ...MAINNET_SHARDS].map((shardId) =>
    ShardInfo.create({ ...(shardId === own.shardId && own), shardId, maxHeight, blockDelay: own.blockDelay }),
  );
  return { ...info, numShards: MAINNET_SHARDS.length, shardInfos };
}

export const nodeRoutes = (log: EventLog): Route[] => [
  route({
    path: "info",
    summary: "The hub's version and statistics, and each shard's height and delay",
    parameters: {},
    calls: ["getInfo"],
    run: (_, call) => call("getInfo", { dbStats: true }, (info) => withAllShards(info, log.closeBlock())),
  }),
  route({
    path: "currentPeers",
    summary: "Connected peers",
    parameters: {},
    calls: ["getConnectedPeers"],
    adds: { peers: { type: "array", items: { type: "object" }, description: "The contacts again, with their source" } },
    async run(_, call) {
      const contacts = (await call("getConnectedPeers", {})).contacts as Json[];
      const peers = contacts.map((contact) => ({
        source: "collected",
        peer_id: contact.peer_id,
        observed_address: contact.gossip_address,
        contact_info: contact,
      }));
      return { contacts, peers };
    },
  }),
];
