import { parseMessageSyncId, SetId, statedHash } from "@lyman/protocol";
import type { Naming } from "./parties.ts";

export const FARCASTER_NAMING: Naming = {
  statedHash,
  about(id) {
    const at = parseMessageSyncId(id);
    // An address or a name may be freed by another fid.
    return at && { subject: at.fid, isContested: at.set === SetId.Verifications || at.set === SetId.UsernameProofs };
  },
};
