import { type Logger, MessageType, toHex } from "@lyman/protocol";
import { isAccepted, type Outcome } from "../ingest/door.ts";
import type { Source } from "../ingest/ingest.ts";

export function logEachMessage(logger: Logger, source: Source, outcomes: readonly Outcome[]): void {
  for (const outcome of outcomes) {
    if (isAccepted(outcome)) {
      const { fid, type } = outcome.data;
      logger.info({ source, fid, type: MessageType[type], hash: toHex(outcome.hash) }, "merged a message");
    } else logger.info({ source, errCode: outcome.errCode, reason: outcome.message }, "refused a message");
  }
}
