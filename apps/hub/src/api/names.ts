import type { Storage } from "@lyman/storage";
import { found, type HandlersLike } from "./handlers.ts";

export function nameHandlers({ names }: Storage): HandlersLike<"getUsernameProof" | "getUserNameProofsByFid"> {
  return {
    getUsernameProof: ({ name }) => found(names.proof(name), "username proof"),
    getUserNameProofsByFid: ({ fid }) => ({ proofs: names.proofsOf(fid) }),
  };
}
