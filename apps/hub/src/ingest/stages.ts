// The checks between decoding and the merge, cheapest first.
import { setImmediate } from "node:timers/promises";
import type { Clock } from "@lyman/common";
import {
  catchHubError,
  type FarcasterNetwork,
  ForgeryError,
  HubError,
  keyBodyOf,
  type SignedMessage,
} from "@lyman/protocol";
import { checkClaim, checkData, checkNetwork, recoverCustodian } from "@lyman/protocol/rules";
import type { Rejections, Storage } from "@lyman/storage";
import type { ExternalChecks } from "../external/checks.ts";
import type { Verifier } from "./verifier.ts";

/** Returns an error for each rejected message, at the index of that message. */
export type Stage = (messages: SignedMessage[]) => Promise<Rejections>;

export function cheapChecks(storage: Storage, network: FarcasterNetwork | undefined, clock: Clock): Stage {
  return async (messages) => {
    // A message may be signed by a key that is added earlier in its batch, so only the merge can check that signer.
    const gainingKeys = new Set<number>();
    return messages.map((message) =>
      catchHubError((): undefined => {
        const { data } = message;
        checkNetwork(data, network);
        if (!gainingKeys.has(data.fid)) storage.checkSigner(message);
        checkData(data, clock());
        if (data.keyAddBody) gainingKeys.add(data.fid);
      }),
    );
  };
}

export function signatureCheck(verifier: Verifier): Stage {
  return async (messages) => {
    // `cheapChecks` has found every signer among its fid's keys, except those of key messages and what follows a KEY_ADD.
    const unchecked = new Set(messages.filter(({ data }) => keyBodyOf(data)).map(({ data }) => data.fid));
    const verdicts = await verifier.verify(messages, ({ data }) => !unchecked.has(data.fid));
    return verdicts.map((isValid) => (isValid ? undefined : new ForgeryError("invalid signature")));
  };
}

async function checkInnerSignatures(message: SignedMessage): Promise<HubError | undefined> {
  const { data } = message;
  if (data.verificationAddAddressBody) return checkClaim(data.verificationAddAddressBody, data);
  try {
    message.custodian = await recoverCustodian(message);
    return undefined;
  } catch (error) {
    if (error instanceof HubError) return error;
    throw error;
  }
}

export function hasInnerSignature({ data }: SignedMessage): boolean {
  return !!data.verificationAddAddressBody || !!keyBodyOf(data);
}

export const innerSignatureCheck: Stage = async (messages) => {
  const rejections: Rejections = [];
  if (!messages.some(hasInnerSignature)) return rejections;
  for (const [index, message] of messages.entries()) {
    if (!hasInnerSignature(message)) continue;
    // Recovering an Ethereum signer costs several times a message's signature, so yield to the event loop before each.
    await setImmediate();
    rejections[index] = await checkInnerSignatures(message);
  }
  return rejections;
};

export function externalCheck(external: ExternalChecks, storage: Storage): Stage {
  return async (messages) => {
    /** `cheapChecks` skips the signer after a KEY_ADD. Check the signer here, so an unknown key costs no RPC call. */
    async function check(message: SignedMessage): Promise<HubError | undefined> {
      const { data, signer } = message;
      const grant = messages.find((add) => add.data.fid === data.fid && add.data.keyAddBody?.key.equals(signer));
      const isGranted = grant && !catchHubError(() => void storage.checkAuthorized(grant));
      return (
        (isGranted ? undefined : catchHubError(() => void storage.checkSigner(message))) ?? external.check(message)
      );
    }
    const checks = messages.map((message) => (external.areNeededFor(message) ? check(message) : undefined));
    return checks.some(Boolean) ? Promise.all(checks) : [];
  };
}

/** Passes on the messages that `refuse` allows, in the same turn of the event loop. */
export function unlessRefused(
  refuse: ((message: SignedMessage) => HubError | undefined) | undefined,
  next: Stage,
): Stage {
  if (!refuse) return next;
  return async (messages) => {
    const refusals = messages.map(refuse);
    const rejections = await next(messages.filter((_, index) => !refusals[index]));
    let passed = 0;
    return refusals.map((refusal) => refusal ?? rejections[passed++]);
  };
}
