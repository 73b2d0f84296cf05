import { PAGING, page, WHOLE_LIST } from "./paging.ts";
import { address, enumeration, fid, hex, integer, required, text } from "./parameters.ts";
import { directRoute, type Route, route } from "./route.ts";

export const IDENTITY_ROUTES: readonly Route[] = [
  route({
    path: "fids",
    summary: "Registered fids",
    parameters: { shard_id: integer, ...PAGING },
    calls: ["getFids"],
    // The last page needs an empty token. If it is absent, as on Hubble, the published REST client loops forever.
    run: async (query, call) => ({
      nextPageToken: "",
      ...(await call("getFids", { shardId: query.shard_id ?? 0, ...page(query) })),
    }),
  }),
  directRoute("storageLimitsByFid", "What an fid may store, and what it does", { fid }, "getCurrentStorageLimitsByFid"),
  route({
    path: "userNameProofByName",
    summary: "The proof of a name",
    parameters: { name: required(text) },
    calls: ["getUsernameProof"],
    run: ({ name }, call) => call("getUsernameProof", { name: Buffer.from(name) }),
  }),
  directRoute("userNameProofsByFid", "The proofs of an fid's names", { fid }, "getUserNameProofsByFid"),
  route({
    path: "onChainSignersByFid",
    summary: "The events that added an fid's active keys, or one of them",
    parameters: { fid, signer: hex, ...PAGING },
    calls: ["getOnChainSignersByFid", "getOnChainSigner"],
    run: (query, call) =>
      query.signer
        ? call("getOnChainSigner", { fid: query.fid, signer: query.signer })
        : call("getOnChainSignersByFid", { fid: query.fid, ...page(query) }),
  }),
  route({
    path: "onChainEventsByFid",
    summary: "An fid's chain events of one type",
    parameters: { fid, event_type: required(enumeration(".OnChainEventType")), ...PAGING },
    calls: ["getOnChainEvents"],
    run: (query, call) =>
      call("getOnChainEvents", { fid: query.fid, eventType: query.event_type, ...page(query, WHOLE_LIST) }),
  }),
  directRoute(
    "onChainIdRegistryEventByAddress",
    "The event that gave an address the fid it holds",
    { address: required(hex) },
    "getIdRegistryOnChainEventByAddress",
  ),
  directRoute("signer", "An active key of an fid", { fid, signer: required(hex) }, "getSigner"),
  route({
    path: "signersByFid",
    summary: "An fid's active keys",
    parameters: { fid, ...PAGING },
    calls: ["getSignersByFid"],
    run: (query, call) => call("getSignersByFid", { fid: query.fid, ...page(query) }),
  }),
  directRoute(
    "fidAddressType",
    "What an address is to an fid",
    { fid, address: required(address) },
    "getFidAddressType",
  ),
  directRoute(
    "fidsByAddress",
    "The fids that an address holds or has verified",
    { address: required(address) },
    "getFidsByAddress",
  ),
];
