import { encode, OnChainEvent, Signer } from "@lyman/protocol";
import { type Caller, found } from "@lyman/server/grpc";
import { SMALL_BYTES } from "@lyman/server/limits";
import type { Page, PageOptions, Storage } from "@lyman/storage";
import type { Pacing } from "../guards/pacing.ts";
import type { HandlersLike } from "../types.ts";
import { isOurShard } from "./shards.ts";

type IdentityReads = HandlersLike<
  | `${string}OnChain${string}`
  | `get${"Fid" | "Signer" | "Username" | "UserName"}${string}`
  | "getCurrentStorageLimitsByFid"
>;

type ChainEventPage = ReturnType<Storage["chain"]["events"]>;

const FID_BYTES = 5;

/** The calls that read fids, keys, storage and names. */
export function identityHandlers(storage: Storage, pacing: Pacing): IdentityReads {
  const { chain, signers, names, messages } = storage;

  function chainEvents<Request extends PageOptions>(
    read: (request: Request) => ChainEventPage,
  ): (request: Request, caller: Caller) => Promise<ChainEventPage> {
    const readSlice = (slice: Request): Page<OnChainEvent> => {
      const { events, nextPageToken } = read(slice);
      return { items: events, nextPageToken };
    };
    return async (request, caller) => {
      const page = await pacing.page(request, caller, readSlice, (event) => encode(OnChainEvent, event).length);
      return { events: page.items, nextPageToken: page.nextPageToken };
    };
  }

  function readFids(slice: PageOptions): Page<number> {
    const { fids, nextPageToken } = chain.fids(slice);
    return { items: fids, nextPageToken };
  }

  return {
    async getFids(request, caller) {
      if (!isOurShard(request.shardId)) return { fids: [] };
      const { items, nextPageToken } = await pacing.page(request, caller, readFids, () => FID_BYTES);
      return { fids: items, nextPageToken };
    },
    getIdRegistryOnChainEvent: ({ fid }) => found(fid === 0 ? undefined : chain.custody(fid), "fid"),
    getIdRegistryOnChainEventByAddress: ({ address }) => found(chain.custodyByAddress(address), "custody address"),
    getOnChainSigner: ({ fid, signer }) => found(chain.activeSigner(fid, signer), "active signer"),
    getOnChainSignersByFid: chainEvents((request) => chain.activeKeys(request.fid, request)),
    getOnChainEvents: chainEvents((request) => chain.events(request.eventType, request.fid, request)),
    getCurrentStorageLimitsByFid: ({ fid }) => storage.storageLimits(fid),

    getSigner: ({ fid, signer }) => ({ signer: found(signers.signer(fid, signer), "active signer") }),
    async getSignersByFid(request, caller) {
      const read = (): ReturnType<typeof signers.signers> => signers.signers(request.fid, request);
      const ifSmall = (page = read()): typeof page | undefined =>
        page.signers.reduce((sum, signer) => sum + encode(Signer, signer).length, 0) > SMALL_BYTES ? undefined : page;
      return {
        // This list is built whole, so a large one is dropped, and built again once there is memory for it.
        ...(ifSmall() ??
          (await caller
            .reserveReply()
            .then(() => pacing.turn(caller))
            .then(read))),
        // A hub accepts a key's removal of itself with any nonce, so there is none for an app to exceed.
        requesterFidNonces: Array.from(new Set(request.requesterFids), (fid) => ({ fid, nonce: 0 })),
      };
    },
    getFidAddressType: ({ fid, address }) => ({
      isCustody: chain.custody(fid)?.idRegisterEventBody?.to.equals(address) ?? false,
      isAuth: chain.isAuthAddress(fid, address),
      isVerified: messages.verification(fid, address) !== undefined,
    }),
    getFidsByAddress({ address }) {
      const verifiedFids = messages.verifiersOf(address);
      const custody = chain.custodyByAddress(address);
      const custodyFids = custody ? [custody.fid] : [];
      return { fids: [...new Set([...custodyFids, ...verifiedFids])].sort((a, b) => a - b), custodyFids, verifiedFids };
    },

    getUsernameProof: ({ name }) => found(names.proof(name), "username proof"),
    getUserNameProofsByFid: ({ fid }) => ({ proofs: names.proofsOf(fid) }),
  };
}
