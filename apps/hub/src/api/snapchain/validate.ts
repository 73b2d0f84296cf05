// Snapchain's validateMessage judges a message by itself: it asks neither whether the fid exists nor whose key signed.
import type { Clock } from "@lyman/common";
import {
  catchHubError,
  checkSubmittedData,
  decode,
  type FarcasterNetwork,
  HubError,
  invalid,
  Message,
  MessageData,
  openMessage,
  proFeatureIn,
  verifyEd25519,
} from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { checkClaim, checkData, checkNetwork } from "@lyman/protocol/rules";
import { SNAPCHAIN_JSON } from "@lyman/protocol/snapchain-json";
import type { Storage } from "@lyman/storage";
import type { Route } from "../http/route.ts";
import { adapted } from "./adapt.ts";
import { encodingRejection } from "./encoding.ts";

interface Context {
  storage: Storage;
  network: FarcasterNetwork | undefined;
  clock: Clock;
}

async function isValidAlone(bytes: Buffer, { storage, network, clock }: Context): Promise<boolean> {
  const message = catchHubError(() => {
    const opened = openMessage(bytes);
    checkNetwork(opened.data, network);
    checkData(opened.data, clock());
    checkSubmittedData(opened.data, clock());
    if (proFeatureIn(opened)) {
      const [pro] = storage.storageLimits(opened.data.fid).tierSubscriptions;
      if (!pro || pro.expiresAt * 1000 < clock()) throw invalid("the message needs Pro");
    }
    return opened;
  });
  if (message instanceof HubError || !verifyEd25519(message.signature, message.hash, message.signer)) return false;
  const claim = message.data.verificationAddAddressBody;
  return !(claim && (await checkClaim(claim, message.data)));
}

/** Renders a message that may be invalid. Throws if it has no data that could be shown. */
function render(bytes: Buffer): Json {
  const message = decode(Message, bytes, "the message");
  const data = message.dataBytes?.length ? decode(MessageData, message.dataBytes, "the message's data") : message.data;
  if (!data) throw invalid("the message has no data");
  return SNAPCHAIN_JSON.write(".Message", { ...message, data });
}

export function validateRoute(context: Context): Route {
  return {
    ...adapted("validateMessage"),
    summary: "Check a message's format and signature, but not its fid or its key",
    async run(_, call, body) {
      if (encodingRejection(body)) return { valid: false, message: render(body) };
      try {
        // The hub's own check comes first, because on a mirror that is the upstream's answer.
        return await call("validateMessage", body);
      } catch (error) {
        if (!(error instanceof HubError && error.errCode.startsWith("bad_request"))) throw error;
        return { valid: await isValidAlone(body, context), message: render(body) };
      }
    },
  };
}
