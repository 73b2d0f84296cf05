import { type CastId, invalid, UserDataType } from "@lyman/protocol";
import { PAGING, page, WHOLE_LIST } from "./paging.ts";
import { address, alsoNamed, enumeration, fid, hex, integer, required, text, url } from "./parameters.ts";
import { directRoute, type Route, route } from "./route.ts";

const reactionType = enumeration(".ReactionType");
const targetUrl = alsoNamed(url, "url");

/** As in Hubble, an fid without a hash, or a hash without an fid, is ignored if there is a URL. */
export function castId(
  castFid: number | undefined,
  hash: Buffer | undefined,
  orUrl: string | undefined,
): CastId | undefined {
  if (castFid !== undefined && hash !== undefined) return { fid: castFid, hash };
  if (orUrl === undefined) throw invalid("name a URL, or a cast by both its fid and its hash");
  return undefined;
}

export const MESSAGE_ROUTES: readonly Route[] = [
  directRoute("castById", "A cast", { fid, hash: required(hex) }, "getCast"),
  directRoute("castByHash", "A cast whose author is not known", { hash: required(hex) }, "getCastByHash"),
  route({
    path: "castsByFid",
    summary: "An fid's casts and, as from Hubble, its cast removes",
    parameters: { fid, startTimestamp: integer, stopTimestamp: integer, ...PAGING },
    calls: ["getAllCastMessagesByFid"],
    run: (query, call) => call("getAllCastMessagesByFid", { ...query, ...page(query) }),
  }),
  route({
    path: "castsByParent",
    summary: "Replies to a cast, named by fid and hash, or to a URL",
    parameters: { fid: integer, hash: hex, url, ...PAGING },
    calls: ["getCastsByParent"],
    run: (query, call) =>
      call("getCastsByParent", {
        parentCastId: castId(query.fid, query.hash, query.url),
        parentUrl: query.url,
        ...page(query),
      }),
  }),
  route({
    path: "castsByMention",
    summary: "Casts that mention an fid",
    parameters: { fid, ...PAGING },
    calls: ["getCastsByMention"],
    run: (query, call) => call("getCastsByMention", { fid: query.fid, ...page(query) }),
  }),

  route({
    path: "reactionById",
    summary: "An fid's reaction to a cast or a URL",
    parameters: {
      fid,
      reaction_type: required(reactionType),
      target_fid: integer,
      target_hash: hex,
      target_url: targetUrl,
    },
    calls: ["getReaction"],
    run: (query, call) =>
      call("getReaction", {
        fid: query.fid,
        reactionType: query.reaction_type,
        targetCastId: castId(query.target_fid, query.target_hash, query.target_url),
        targetUrl: query.target_url,
      }),
  }),
  route({
    path: "reactionsByFid",
    summary: "An fid's reactions",
    parameters: { fid, reaction_type: reactionType, ...PAGING },
    calls: ["getReactionsByFid"],
    run: (query, call) =>
      call("getReactionsByFid", { fid: query.fid, reactionType: query.reaction_type, ...page(query) }),
  }),
  route({
    path: "reactionsByCast",
    summary: "Reactions to a cast",
    parameters: { target_fid: fid, target_hash: required(hex), reaction_type: reactionType, ...PAGING },
    calls: ["getReactionsByCast"],
    run: (query, call) =>
      call("getReactionsByCast", {
        targetCastId: { fid: query.target_fid, hash: query.target_hash },
        reactionType: query.reaction_type,
        ...page(query),
      }),
  }),
  route({
    path: "reactionsByTarget",
    summary: "Reactions to a URL",
    parameters: { url: required(alsoNamed(url, "target_url")), reaction_type: reactionType, ...PAGING },
    calls: ["getReactionsByTarget"],
    run: (query, call) =>
      call("getReactionsByTarget", { targetUrl: query.url, reactionType: query.reaction_type, ...page(query) }),
  }),

  route({
    path: "linkById",
    summary: "A link from one fid to another",
    parameters: { fid, target_fid: fid, link_type: required(text) },
    calls: ["getLink"],
    run: (query, call) => call("getLink", { fid: query.fid, targetFid: query.target_fid, linkType: query.link_type }),
  }),
  route({
    path: "linksByFid",
    summary: "Links from an fid",
    parameters: { fid, link_type: text, ...PAGING },
    calls: ["getLinksByFid"],
    run: (query, call) => call("getLinksByFid", { fid: query.fid, linkType: query.link_type, ...page(query) }),
  }),
  route({
    path: "linksByTargetFid",
    summary: "Links to an fid",
    parameters: { target_fid: fid, link_type: text, ...PAGING },
    calls: ["getLinksByTarget"],
    run: (query, call) =>
      call("getLinksByTarget", { targetFid: query.target_fid, linkType: query.link_type, ...page(query) }),
  }),

  route({
    path: "userDataByFid",
    summary: "An fid's profile, or one field of it",
    parameters: {
      fid,
      user_data_type: enumeration(".UserDataType", { USER_DATA_TYPE_FNAME: UserDataType.USERNAME }),
      ...PAGING,
    },
    calls: ["getUserDataByFid", "getUserData"],
    run: (query, call) =>
      query.user_data_type
        ? call("getUserData", { fid: query.fid, userDataType: query.user_data_type })
        : call("getUserDataByFid", { fid: query.fid, ...page(query) }),
  }),
  route({
    path: "verificationsByFid",
    summary: "An fid's verified addresses, or one of them",
    parameters: { fid, address, ...PAGING },
    calls: ["getVerificationsByFid", "getVerification"],
    run: (query, call) =>
      query.address
        ? call("getVerification", { fid: query.fid, address: query.address })
        : call("getVerificationsByFid", { fid: query.fid, ...page(query, WHOLE_LIST) }),
  }),
];
