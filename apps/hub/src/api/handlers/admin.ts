import { type AdminService, invalidParam } from "@lyman/protocol";
import type { Caller, Handlers } from "@lyman/server/grpc";
import type { HubParts } from "../parts.ts";

export function adminHandlers({ storage, ingest, chain, guards }: HubParts): Handlers<AdminService> {
  const handlers: Handlers<AdminService> = {
    async submitOnChainEvent(event) {
      const [rejection] = await ingest.fromChain([event]);
      if (rejection) throw rejection;
      return event;
    },

    retryOnchainEvents({ fid, blockRange }) {
      const { startBlockNumber: from, stopBlockNumber: to } = blockRange ?? {};
      if (!fid && !blockRange) throw invalidParam("name an fid or a range of blocks");
      if (Number(from) > Number(to)) throw invalidParam(`the range starts at block ${from}, after its end at ${to}`);
      chain.reread({ fid, from, to });
      return {};
    },

    async submitUserNameProof(proof) {
      const [rejection] = await ingest.fromFnames([{ id: 0, proof }]);
      if (rejection) throw rejection;
      return proof;
    },

    async retryFnameEvents({ fid, fname }) {
      if (!fid && !fname) throw invalidParam("name an fid or an fname");
      await ingest.external.readFnames(fid ? { fid } : { name: fname });
      return {};
    },

    rebuildSyncTrie: () => storage.rebuildTrie().then(() => ({})),
    deleteAllMessagesFromDb: () => storage.deleteAllMessages().then(() => ({})),
  };

  // All handlers are wrapped here, so that no call can be added without authentication.
  const guarded = Object.entries(handlers).map(([name, handler]) => [
    name,
    (request: never, caller: Caller) => {
      guards.authenticate(caller);
      return handler(request, caller);
    },
  ]);
  return Object.fromEntries(guarded);
}
