import { EMPTY } from "@lyman/common";
import { invalid, type OpaqueMessages, type ReactionsByTargetRequest, SetId } from "@lyman/protocol";
import { type Caller, found } from "@lyman/server/grpc";
import type { Page, PageOptions, Storage } from "@lyman/storage";
import { lengthOf, type Pacing } from "../guards/pacing.ts";
import type { HandlersLike } from "../types.ts";

type Store = "Cast" | "Reaction" | "Link" | "Verification" | "UserData" | "LendStorage";
type MessageReads = HandlersLike<`get${Store}${string}` | `getAll${Store}MessagesByFid`>;

export function messageHandlers({ messages }: Storage, pacing: Pacing): MessageReads {
  function list<Request extends PageOptions>(
    read: (request: Request) => Page,
  ): (request: Request, caller: Caller) => Promise<OpaqueMessages> {
    return async (request, caller) => {
      // As in Hubble, the last page has a token that is present but empty.
      const { items, nextPageToken = EMPTY } = await pacing.page(request, caller, read, lengthOf);
      return { messages: items, nextPageToken };
    };
  }
  const reactionsByTarget = list((request: ReactionsByTargetRequest) =>
    messages.reactionsByTarget(request.targetCastId ?? request.targetUrl, request.reactionType, request),
  );

  return {
    getCast: ({ fid, hash }) => found(messages.cast(fid, hash), "cast"),
    getCastByHash: ({ hash }) => found(messages.castByHash(hash), "cast"),
    getCastsByFid: list((request) => messages.addsByFid(SetId.Casts, request.fid, request)),
    getCastsByMention: list((request) => messages.castsByMention(request.fid, request)),
    getCastsByParent: list((request) => messages.castsByParent(request.parentCastId ?? request.parentUrl, request)),

    getReaction: ({ fid, reactionType, targetCastId, targetUrl }) =>
      found(messages.reaction(fid, reactionType, targetCastId ?? targetUrl), "reaction"),
    getReactionsByFid: list((request) => messages.reactionsByFid(request.fid, request.reactionType, request)),
    getReactionsByTarget: reactionsByTarget,
    getReactionsByCast: reactionsByTarget,

    getLink: ({ fid, linkType, targetFid }) => found(messages.link(fid, linkType, targetFid), "link"),
    getLinksByFid: list((request) => messages.linksByFid(request.fid, request.linkType, request)),
    getLinksByTarget: list((request) => messages.linksByTarget(request.targetFid, request.linkType, request)),
    getLinkCompactStateMessageByFid: list((request) => messages.linkCompactStates(request.fid, request)),

    getVerification({ fid, address }) {
      if (address.length === 0) throw invalid("the address is missing");
      return found(messages.verification(fid, address), "verification");
    },
    getVerificationsByFid: list((request) => messages.addsByFid(SetId.Verifications, request.fid, request)),

    getUserData: ({ fid, userDataType }) => found(messages.userData(fid, userDataType), "user data"),
    getUserDataByFid: list((request) => messages.addsByFid(SetId.UserData, request.fid, request)),

    getAllCastMessagesByFid: list((request) => messages.allByFid(SetId.Casts, request.fid, request)),
    getAllReactionMessagesByFid: list((request) => messages.allByFid(SetId.Reactions, request.fid, request)),
    getAllLinkMessagesByFid: list((request) => messages.allByFid(SetId.Links, request.fid, request)),
    getAllVerificationMessagesByFid: list((request) => messages.allByFid(SetId.Verifications, request.fid, request)),
    getAllUserDataMessagesByFid: list((request) => messages.allByFid(SetId.UserData, request.fid, request)),
    getAllLendStorageMessagesByFid: list((request) => messages.allByFid(SetId.Loans, request.fid, request)),
  };
}
