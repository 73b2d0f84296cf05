import {
  EMPTY,
  MAX_REPLY_BYTES,
  type OnChainEvent,
  type Signer,
  SignerSource,
  SignersByFidResponse,
} from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import { found, type HandlersLike } from "./handlers.ts";

function toSigner(event: OnChainEvent): Signer {
  const { key = EMPTY, keyType = 0 } = event.signerEventBody ?? {};
  const { fid, blockTimestamp: addedAt } = event;
  return { source: SignerSource.ONCHAIN, key, keyType, fid, addedAt, scopes: [], onchainEvent: event };
}

/** Snapchain's view of who speaks for an fid. */
export function signerHandlers({ chain, messages }: Storage): HandlersLike<`getSigner${string}` | "getFidAddressType"> {
  return {
    getSigner: ({ fid, signer }) => ({ signer: toSigner(found(chain.activeSigner(fid, signer), "active signer")) }),

    getSignersByFid(request) {
      // A signer repeats some of its event, and is never twice as large.
      const { events, nextPageToken } = chain.activeKeys(request.fid, { ...request, maxBytes: MAX_REPLY_BYTES / 2 });
      return { ...SignersByFidResponse.create(), signers: events.map(toSigner), nextPageToken };
    },

    getFidAddressType: ({ fid, address }) => ({
      isCustody: chain.custody(fid)?.idRegisterEventBody?.to.equals(address) ?? false,
      isAuth: chain.isAuthAddress(fid, address),
      isVerified: messages.verification(fid, address) !== undefined,
    }),
  };
}
