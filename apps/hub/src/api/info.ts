import type { Storage } from "@lyman/storage";
import type { SyncScheduler } from "@lyman/sync";
import { VERSION } from "../install.ts";
import type { HubHandlers } from "./handlers.ts";

export function infoHandlers(storage: Storage, sync: SyncScheduler, peerId: string): Pick<HubHandlers, "getInfo"> {
  return {
    // The statistics always go along: today's SDK expects them, and has no way to ask.
    async getInfo() {
      const root = await storage.trie.root();
      return {
        version: VERSION,
        isSyncing: sync.isSyncing,
        nickname: "Lyman",
        rootHash: root.hash.toString("hex"),
        dbStats: {
          numMessages: root.count,
          numFidEvents: storage.chain.fidCount(),
          numFnameEvents: 0,
          approxSize: storage.approximateBytes(),
        },
        peerId,
        hubOperatorFid: 0,
        numShards: 1,
      };
    },
  };
}
