import { type Logger, toHex } from "@lyman/common";
import { MessageType } from "@lyman/protocol";
import type { Source } from "../ingest/ingest.ts";
import { isAccepted, type Outcome } from "../ingest/ingest-queue.ts";

export function logEachMessage(logger: Logger, source: Source, outcomes: readonly Outcome[]): void {
  for (const outcome of outcomes) {
    if (isAccepted(outcome)) {
      const { fid, type } = outcome.data;
      logger.info({ source, fid, type: MessageType[type], hash: toHex(outcome.hash) }, "merged a message");
    } else logger.info({ source, errCode: outcome.errCode, reason: outcome.message }, "refused a message");
  }
}
