// Names and storage loans. The hub refuses both on the way in, so these are the true answers about them.
import { EMPTY, HubError } from "@lyman/protocol";
import { checkFid } from "@lyman/storage";
import type { HandlersLike } from "./handlers.ts";

export function refuseNames(): never {
  throw new HubError("bad_request", "this hub does not keep names");
}

export const unheldHandlers: HandlersLike<
  "getUsernameProof" | "getUserNameProofsByFid" | "getAllLendStorageMessagesByFid"
> = {
  getUsernameProof() {
    throw new HubError("not_found", "no proof found: this hub does not keep names");
  },
  getUserNameProofsByFid({ fid }) {
    checkFid(fid);
    return { proofs: [] };
  },
  getAllLendStorageMessagesByFid({ fid }) {
    checkFid(fid);
    return { messages: [], nextPageToken: EMPTY };
  },
};
