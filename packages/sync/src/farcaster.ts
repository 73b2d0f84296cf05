import {
  catchHubError,
  type ErrCode,
  farcasterToUnixTime,
  HubError,
  keyBodyOf,
  messageSyncId,
  openMessage,
  parseMessageSyncId,
  SetId,
  statedHash,
  TIME_DIGITS,
  timePrefix,
  toFarcasterTime,
} from "@lyman/protocol";
import type { Naming } from "./types.ts";

/** Errors that a message's data can cause. Excludes `unknown_signer`, as anyone can re-sign the data. */
const DATA_ERRORS = new Set<ErrCode>([
  "bad_request.unknown_fid",
  "bad_request.no_storage",
  "bad_request.prunable",
  "bad_request.conflict",
  "bad_request.validation_failure",
  "bad_request.invalid_param",
]);

export const FARCASTER_NAMING: Naming = {
  timeline: {
    prefixBytes: TIME_DIGITS,
    prefixOf: (unixMs) => timePrefix(toFarcasterTime(unixMs)),
    startOf(idOrPrefix) {
      // A peer's id may hold anything, so only its leading digits count.
      const digits = idOrPrefix.toString("latin1", 0, TIME_DIGITS).replace(/\D.*/s, "");
      return farcasterToUnixTime(Number(digits.padEnd(TIME_DIGITS, "0"))) * 1000;
    },
  },
  statedHash,
  about(id) {
    const at = parseMessageSyncId(id);
    // Fids compete for addresses and names, so another fid's action can end a conflict in these sets.
    return at && { subject: at.fid, isContested: at.set === SetId.Verifications || at.set === SetId.UsernameProofs };
  },
  appliesToEveryCopy({ errCode }, id, bytes, nowMs) {
    if (!DATA_ERRORS.has(errCode)) return false;
    const verdict = catchHubError(() => {
      // This throws for a malformed envelope, and for data that does not match the hash.
      const message = openMessage(bytes);
      // In two cases, the rejection may apply to this copy only. A key message's conflicts depend on its signer. A
      // future timestamp is rejected before the signature is checked, so a forger could get a predictable message
      // rejected in advance.
      if (keyBodyOf(message.data) || message.data.timestamp > toFarcasterTime(nowMs)) return false;
      return messageSyncId(message).equals(id);
    });
    return !(verdict instanceof HubError) && verdict;
  },
};
