import type { Storage } from "@lyman/storage";
import { found, type HubHandlers } from "./handlers.ts";

type ChainReads = Pick<
  HubHandlers,
  Extract<keyof HubHandlers, `${string}OnChain${string}`> | "getFids" | "getCurrentStorageLimitsByFid"
>;

export function chainHandlers(storage: Storage): ChainReads {
  const { chain } = storage;
  return {
    getFids: (request) => chain.fids(request),
    getIdRegistryOnChainEvent: ({ fid }) => found(chain.custody(fid), "fid"),
    getIdRegistryOnChainEventByAddress: ({ address }) => found(chain.custodyByAddress(address), "custody address"),
    getOnChainSigner: ({ fid, signer }) => found(chain.activeSigner(fid, signer), "active signer"),
    getOnChainSignersByFid: (request) => chain.activeKeys(request.fid, request),
    getOnChainEvents: (request) => chain.events(request.eventType, request.fid, request),
    getCurrentStorageLimitsByFid: ({ fid }) => storage.storageLimits(fid),
  };
}
