import { HubError, invalid, MAX_BATCH_MESSAGES, type OpaqueBulkResult, statedHash } from "@lyman/protocol";
import type { Guards } from "../guards/guards.ts";
import type { Ingest, Outcome } from "../ingest/ingest.ts";
import type { HandlersLike } from "./handlers.ts";

function bulkResult(outcome: Outcome, submitted: Buffer): OpaqueBulkResult {
  if (!(outcome instanceof HubError)) return { message: outcome.bytes };
  return { messageError: { hash: statedHash(submitted), errCode: outcome.errCode, message: outcome.message } };
}

function onlyMessage(outcomes: Outcome[]): Buffer {
  const [outcome] = outcomes as [Outcome];
  if (outcome instanceof HubError) throw outcome;
  return outcome.bytes;
}

export function submitHandlers(ingest: Ingest, guards: Guards): HandlersLike<`submit${string}` | "validateMessage"> {
  return {
    async submitMessage(message, caller) {
      guards.admitSubmission(caller);
      return onlyMessage(await ingest.fromClient([message]));
    },

    async submitBulkMessages({ messages }, caller) {
      guards.admitSubmission(caller);
      if (messages.length > MAX_BATCH_MESSAGES) {
        throw invalid(`the request has ${messages.length} messages; the limit is ${MAX_BATCH_MESSAGES}`);
      }
      const outcomes = await ingest.fromClient(messages);
      return { messages: messages.map((submitted, index) => bulkResult(outcomes[index] as Outcome, submitted)) };
    },

    validateMessage: async (message) => ({ valid: true, message: onlyMessage(await ingest.validate([message])) }),
  };
}
