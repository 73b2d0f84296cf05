// The routes that read messages and accounts.
import { enumValuesOf, shardOf } from "@lyman/protocol";
import { castId } from "../http/message-routes.ts";
import { page } from "../http/paging.ts";
import { alsoNamed, fid, hex, integer, oneOf, repeated, required, text } from "../http/parameters.ts";
import { type Route, route } from "../http/route.ts";
import { adapted, alwaysList, PAGING, reactionType, shard } from "./adapt.ts";

/** Snapchain lists only Ed25519 keys, and not the auth addresses that share their registry. */
const SIGNING_KEY = 1;

const chainEventType = oneOf(
  Object.fromEntries([...enumValuesOf(".OnChainEventType")].map(([type, name]) => [name, type])),
);

export const MESSAGE_ROUTES: readonly Route[] = [
  ...["castById", "castsByFid", "castsByMention", "castsByParent"].map((path) => adapted(path)),
  ...["reactionById", "reactionsByCast", "linkById", "linksByFid"].map((path) => adapted(path)),
  adapted("linksByTargetFid", { link_type: required(text) }),
  adapted("reactionsByFid", { reaction_type: required(reactionType) }),
  route({
    path: "reactionsByTarget",
    summary: "Reactions to a cast or a URL",
    parameters: {
      "target_cast_id[fid]": integer,
      "target_cast_id[hash]": hex,
      url: text,
      reaction_type: reactionType,
      ...PAGING,
    },
    calls: ["getReactionsByTarget"],
    run: (query, call) =>
      call("getReactionsByTarget", {
        targetCastId: castId(query["target_cast_id[fid]"], query["target_cast_id[hash]"], query.url),
        targetUrl: query.url,
        reactionType: query.reaction_type,
        ...page(query),
      }),
  }),
  alwaysList("userDataByFid", "user_data_type", "An fid's profile"),
  alwaysList("verificationsByFid", "address", "An fid's verified addresses"),
];

export const IDENTITY_ROUTES: readonly Route[] = [
  ...["userNameProofByName", "userNameProofsByFid", "signer", "onChainIdRegistryEventByAddress"].map((path) =>
    adapted(path),
  ),
  adapted("fidAddressType", { address: required(hex) }),
  adapted("onChainEventsByFid", { event_type: required(chainEventType) }),
  route({
    path: "onChainSignersByFid",
    summary: "The events that added an fid's active signing keys",
    parameters: { fid, ...PAGING },
    calls: ["getOnChainSignersByFid"],
    run: (query, call) =>
      call("getOnChainSignersByFid", { fid: query.fid, ...page(query) }, (reply) => ({
        ...reply,
        events: reply.events.filter(({ signerEventBody }) => signerEventBody?.keyType === SIGNING_KEY),
      })),
  }),
  route({
    path: "signersByFid",
    summary: "An fid's active signing keys, the onchain ones first",
    parameters: { fid, requesterFids: alsoNamed(repeated(integer), "requester_fids"), ...PAGING },
    calls: ["getSignersByFid"],
    run: (query, call) =>
      call("getSignersByFid", { ...query, ...page(query) }, (reply) => ({
        ...reply,
        signers: reply.signers.filter(({ keyType }) => keyType === SIGNING_KEY).sort((a, b) => a.source - b.source),
      })),
  }),
  route({
    path: "fids",
    summary: "The registered fids of a shard",
    parameters: { shard_id: required(shard), ...PAGING },
    calls: ["getFids"],
    async run(query, call) {
      const { pageSize, reverse } = page(query);
      const fids: number[] = [];
      let token = query.pageToken?.toString("base64");
      // The hub lists the fids of both shards together, so it takes a few of its pages to fill one.
      do {
        const pageToken = token === undefined ? undefined : Buffer.from(token, "base64");
        const reply = await call("getFids", { shardId: 0, pageSize: pageSize - fids.length, pageToken, reverse });
        fids.push(...(reply.fids as number[]).filter((each) => shardOf(each) === query.shard_id));
        token = reply.nextPageToken as string | undefined;
      } while (token && fids.length < pageSize);
      return { fids, nextPageToken: token };
    },
  }),
];
