import { type Clock, type Logger, messageOf, reopenMessage, type SignedMessage } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import { checkEnsProof } from "./checks.ts";
import type { Sources } from "./sources.ts";

const HOUR_MS = 60 * 60_000;
const NAMES_AT_ONCE = 8;

export interface RecheckOptions {
  storage: Storage;
  sources: Sources;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

/** Once a day, revokes the proofs of ENS names that have moved. A name that could not be resolved stays. */
export async function recheckNamesIfDue({ storage, sources, clock, logger, signal }: RecheckOptions): Promise<void> {
  if (clock() < (storage.cursor("nextNameCheck") ?? 0)) return;
  const tally = { checked: 0, revoked: 0, failed: 0, lastFailure: "" };

  async function hasMoved({ data }: SignedMessage): Promise<boolean> {
    try {
      return !!data.usernameProofBody && !!(await checkEnsProof(sources, data.usernameProofBody));
    } catch (error) {
      tally.failed++;
      tally.lastFailure = messageOf(error);
      return false;
    }
  }

  let pageToken: Buffer | undefined;
  do {
    const page = storage.names.ensProofs({ pageSize: NAMES_AT_ONCE, pageToken });
    const proofs = page.items.map(reopenMessage);
    const verdicts = await Promise.all(proofs.map(hasMoved));
    if (signal.aborted) return;
    const moved = proofs.filter((_, index) => verdicts[index]);
    await storage.revokeMessages(moved);
    tally.checked += proofs.length;
    tally.revoked += moved.length;
    pageToken = page.nextPageToken;
  } while (pageToken);

  await storage.revokeMessages([], { nextNameCheck: clock() + (tally.failed > 0 ? 1 : 24) * HOUR_MS });
  if (tally.checked > 0) logger[tally.failed > 0 ? "warn" : "info"](tally, "checked ENS names again");
}
