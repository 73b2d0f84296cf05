import { HubInfoResponse, OUR_SHARD } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSync } from "@lyman/sync";
import { VERSION } from "../install.ts";
import type { HubHandlers } from "./handlers.ts";

export function infoHandlers(storage: Storage, sync: HubSync, peerId: string): Pick<HubHandlers, "getInfo"> {
  return {
    // The statistics always go along: today's SDK expects them, and has no way to ask.
    async getInfo() {
      const root = await storage.trie.root();
      const [numMessages, fidCount, approxSize] = [root.count, storage.chain.fidCount(), storage.approximateBytes()];
      return HubInfoResponse.create({
        version: VERSION,
        isSyncing: sync.isSyncing,
        nickname: "Lyman",
        rootHash: root.hash.toString("hex"),
        dbStats: { numMessages, numFidEvents: fidCount, numFnameEvents: storage.names.fnameCount(), approxSize },
        peerId,
        numShards: 1,
        shardInfos: [{ shardId: OUR_SHARD, numMessages, numFidRegistrations: fidCount, approxSize }],
      });
    },
  };
}
