import { found } from "@lyman/server/grpc";
import type { Storage } from "@lyman/storage";
import type { HandlersLike } from "../types.ts";
import { isOurShard } from "./shards.ts";

type ChainReads = HandlersLike<`${string}OnChain${string}` | "getFids" | "getCurrentStorageLimitsByFid">;

export function chainHandlers(storage: Storage): ChainReads {
  const { chain } = storage;
  return {
    getFids: (request) => (isOurShard(request.shardId) ? chain.fids(request) : { fids: [] }),
    getIdRegistryOnChainEvent: ({ fid }) => found(chain.custody(fid), "fid"),
    getIdRegistryOnChainEventByAddress: ({ address }) => found(chain.custodyByAddress(address), "custody address"),
    getOnChainSigner: ({ fid, signer }) => found(chain.activeSigner(fid, signer), "active signer"),
    getOnChainSignersByFid: (request) => chain.activeKeys(request.fid, request),
    getOnChainEvents: (request) => chain.events(request.eventType, request.fid, request),
    getCurrentStorageLimitsByFid: ({ fid }) => storage.storageLimits(fid),
  };
}
