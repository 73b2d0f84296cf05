import { HubError, invalid, MAX_BATCH_MESSAGES, type OpaqueBulkResult, statedHash } from "@lyman/protocol";
import type { Ingest } from "../../ingest/ingest.ts";
import type { Outcome } from "../../ingest/ingest-queue.ts";
import type { Guards } from "../guards/guards.ts";
import type { HandlersLike } from "../types.ts";

function bulkResult(outcome: Outcome, submitted: Buffer): OpaqueBulkResult {
  if (!(outcome instanceof HubError)) return { message: outcome.bytes };
  const { errCode, message, reason } = outcome;
  return { messageError: { hash: statedHash(submitted), errCode, message }, errorReason: reason };
}

function bytesOf(outcome: Outcome): Buffer {
  if (outcome instanceof HubError) throw outcome;
  return outcome.bytes;
}

export function checkBatchSize(messages: readonly Buffer[]): void {
  if (messages.length > MAX_BATCH_MESSAGES) {
    throw invalid(`the request has ${messages.length} messages; the limit is ${MAX_BATCH_MESSAGES}`);
  }
}

export function submitHandlers(ingest: Ingest, guards: Guards): HandlersLike<`submit${string}` | "validateMessage"> {
  return {
    async submitMessage(message, caller) {
      guards.admitSubmission(caller);
      return bytesOf(await ingest.oneFromClient(message));
    },

    async submitBulkMessages({ messages }, caller) {
      guards.admitSubmission(caller);
      checkBatchSize(messages);
      const outcomes = await ingest.fromClient(messages);
      return { messages: messages.map((submitted, index) => bulkResult(outcomes[index] as Outcome, submitted)) };
    },

    async validateMessage(message) {
      const [outcome] = await ingest.validate([message]);
      return { valid: true, message: bytesOf(outcome as Outcome) };
    },
  };
}
