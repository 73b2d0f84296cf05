import { EMPTY } from "@lyman/common";
import { invalid, type OpaqueMessages, type ReactionsByTargetRequest, SetId } from "@lyman/protocol";
import { found } from "@lyman/server/grpc";
import type { Page, Storage } from "@lyman/storage";
import type { HandlersLike } from "../types.ts";

type Store = "Cast" | "Reaction" | "Link" | "Verification" | "UserData" | "LendStorage";
type MessageReads = HandlersLike<`get${Store}${string}` | `getAll${Store}MessagesByFid`>;

/** As in Hubble, the last page has a token that is present but empty. */
function list({ items, nextPageToken = EMPTY }: Page): OpaqueMessages {
  return { messages: items, nextPageToken };
}

export function messageHandlers({ messages }: Storage): MessageReads {
  const reactionsByTarget = (request: ReactionsByTargetRequest): OpaqueMessages =>
    list(messages.reactionsByTarget(request.targetCastId ?? request.targetUrl, request.reactionType, request));

  return {
    getCast: ({ fid, hash }) => found(messages.cast(fid, hash), "cast"),
    getCastByHash: ({ hash }) => found(messages.castByHash(hash), "cast"),
    getCastsByFid: (request) => list(messages.addsByFid(SetId.Casts, request.fid, request)),
    getCastsByMention: (request) => list(messages.castsByMention(request.fid, request)),
    getCastsByParent: (request) => list(messages.castsByParent(request.parentCastId ?? request.parentUrl, request)),

    getReaction: ({ fid, reactionType, targetCastId, targetUrl }) =>
      found(messages.reaction(fid, reactionType, targetCastId ?? targetUrl), "reaction"),
    getReactionsByFid: (request) => list(messages.reactionsByFid(request.fid, request.reactionType, request)),
    getReactionsByTarget: reactionsByTarget,
    getReactionsByCast: reactionsByTarget,

    getLink: ({ fid, linkType, targetFid }) => found(messages.link(fid, linkType, targetFid), "link"),
    getLinksByFid: (request) => list(messages.linksByFid(request.fid, request.linkType, request)),
    getLinksByTarget: (request) => list(messages.linksByTarget(request.targetFid, request.linkType, request)),
    getLinkCompactStateMessageByFid: (request) => list(messages.linkCompactStates(request.fid, request)),

    getVerification({ fid, address }) {
      if (address.length === 0) throw invalid("the address is missing");
      return found(messages.verification(fid, address), "verification");
    },
    getVerificationsByFid: (request) => list(messages.addsByFid(SetId.Verifications, request.fid, request)),

    getUserData: ({ fid, userDataType }) => found(messages.userData(fid, userDataType), "user data"),
    getUserDataByFid: (request) => list(messages.addsByFid(SetId.UserData, request.fid, request)),

    getAllCastMessagesByFid: (request) => list(messages.allByFid(SetId.Casts, request.fid, request)),
    getAllReactionMessagesByFid: (request) => list(messages.allByFid(SetId.Reactions, request.fid, request)),
    getAllLinkMessagesByFid: (request) => list(messages.allByFid(SetId.Links, request.fid, request)),
    getAllVerificationMessagesByFid: (request) => list(messages.allByFid(SetId.Verifications, request.fid, request)),
    getAllUserDataMessagesByFid: (request) => list(messages.allByFid(SetId.UserData, request.fid, request)),
    getAllLendStorageMessagesByFid: (request) => list(messages.allByFid(SetId.Loans, request.fid, request)),
  };
}
