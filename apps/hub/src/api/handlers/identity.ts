import { found } from "@lyman/server/grpc";
import type { Storage } from "@lyman/storage";
import type { HandlersLike } from "../types.ts";
import { isOurShard } from "./shards.ts";

type IdentityReads = HandlersLike<
  | `${string}OnChain${string}`
  | `get${"Fid" | "Signer" | "Username" | "UserName"}${string}`
  | "getCurrentStorageLimitsByFid"
>;

/** The calls that read fids, keys, storage and names. */
export function identityHandlers(storage: Storage): IdentityReads {
  const { chain, signers, names, messages } = storage;
  return {
    getFids: (request) => (isOurShard(request.shardId) ? chain.fids(request) : { fids: [] }),
    getIdRegistryOnChainEvent: ({ fid }) => found(fid === 0 ? undefined : chain.custody(fid), "fid"),
    getIdRegistryOnChainEventByAddress: ({ address }) => found(chain.custodyByAddress(address), "custody address"),
    getOnChainSigner: ({ fid, signer }) => found(chain.activeSigner(fid, signer), "active signer"),
    getOnChainSignersByFid: (request) => chain.activeKeys(request.fid, request),
    getOnChainEvents: (request) => chain.events(request.eventType, request.fid, request),
    getCurrentStorageLimitsByFid: ({ fid }) => storage.storageLimits(fid),

    getSigner: ({ fid, signer }) => ({ signer: found(signers.signer(fid, signer), "active signer") }),
    getSignersByFid: (request) => ({
      ...signers.signers(request.fid, request),
      // A hub accepts a key's removal of itself with any nonce, so there is none for an app to exceed.
      requesterFidNonces: Array.from(new Set(request.requesterFids), (fid) => ({ fid, nonce: 0 })),
    }),
    getFidAddressType: ({ fid, address }) => ({
      isCustody: chain.custody(fid)?.idRegisterEventBody?.to.equals(address) ?? false,
      isAuth: chain.isAuthAddress(fid, address),
      isVerified: messages.verification(fid, address) !== undefined,
    }),

    getUsernameProof: ({ name }) => found(names.proof(name), "username proof"),
    getUserNameProofsByFid: ({ fid }) => ({ proofs: names.proofsOf(fid) }),
  };
}
