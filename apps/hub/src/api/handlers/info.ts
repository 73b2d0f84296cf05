import { VERSION } from "@lyman/common/install";
import { HubInfoResponse, OUR_SHARD } from "@lyman/protocol";
import type { CommonParts } from "../parts.ts";
import type { HubHandlers } from "../types.ts";

export function infoHandlers(
  { settings, storage, monitor, peerId }: CommonParts,
  isSyncing: () => boolean,
): Pick<HubHandlers, "getInfo" | "getStatus"> {
  return {
    getStatus: () => monitor.status(),

    // The statistics are always included, because the current SDK expects them and has no way to request them.
    async getInfo() {
      const root = await storage.trie.root();
      const [numMessages, fidCount, approxSize] = [root.count, storage.chain.fidCount(), storage.approximateBytes()];
      const blockDelay = monitor.delaySeconds();
      return HubInfoResponse.create({
        version: VERSION,
        isSyncing: isSyncing(),
        nickname: settings.nickname,
        hubOperatorFid: settings.hubOperatorFid,
        rootHash: root.hash.toString("hex"),
        dbStats: { numMessages, numFidEvents: fidCount, numFnameEvents: storage.names.fnameCount(), approxSize },
        peerId,
        numShards: 1,
        // The height must stay 0, because that is how a mirror tells a hub from a Snapchain node.
        shardInfos: [{ shardId: OUR_SHARD, numMessages, numFidRegistrations: fidCount, approxSize, blockDelay }],
      });
    },
  };
}
