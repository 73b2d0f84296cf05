import { found } from "@lyman/server/grpc";
import type { Storage } from "@lyman/storage";
import type { HandlersLike } from "../types.ts";

/** Snapchain's view of who speaks for an fid. */
export function signerHandlers({
  signers,
  chain,
  messages,
}: Storage): HandlersLike<`getSigner${string}` | "getFidAddressType"> {
  return {
    getSigner: ({ fid, signer }) => ({ signer: found(signers.signer(fid, signer), "active signer") }),
    getSignersByFid: (request) => signers.signers(request.fid, request),
    getFidAddressType: ({ fid, address }) => ({
      isCustody: chain.custody(fid)?.idRegisterEventBody?.to.equals(address) ?? false,
      isAuth: chain.isAuthAddress(fid, address),
      isVerified: messages.verification(fid, address) !== undefined,
    }),
  };
}
