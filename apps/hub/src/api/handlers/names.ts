import { found } from "@lyman/server/grpc";
import type { Storage } from "@lyman/storage";
import type { HandlersLike } from "../types.ts";

export function nameHandlers({ names }: Storage): HandlersLike<"getUsernameProof" | "getUserNameProofsByFid"> {
  return {
    getUsernameProof: ({ name }) => found(names.proof(name), "username proof"),
    getUserNameProofsByFid: ({ fid }) => ({ proofs: names.proofsOf(fid) }),
  };
}
