import { HubError, invalid, MAX_BATCH_MESSAGES, type OpaqueBulkResult, statedHash } from "@lyman/protocol";
import type { Ingest, Outcome } from "../ingest/ingest.ts";
import type { HubHandlers } from "./handlers.ts";

function bulkResult(outcome: Outcome, submitted: Buffer): OpaqueBulkResult {
  if (!(outcome instanceof HubError)) return { message: outcome.bytes };
  return { messageError: { hash: statedHash(submitted), errCode: outcome.errCode, message: outcome.message } };
}

export function submitHandlers(ingest: Ingest): Pick<HubHandlers, "submitMessage" | "submitBulkMessages"> {
  return {
    async submitMessage(message) {
      const [outcome] = (await ingest.fromClient([message])) as [Outcome];
      if (outcome instanceof HubError) throw outcome;
      return outcome.bytes;
    },

    async submitBulkMessages({ messages }) {
      if (messages.length > MAX_BATCH_MESSAGES) {
        throw invalid(`the request has ${messages.length} messages; the limit is ${MAX_BATCH_MESSAGES}`);
      }
      const outcomes = await ingest.fromClient(messages);
      return { messages: messages.map((submitted, index) => bulkResult(outcomes[index] as Outcome, submitted)) };
    },
  };
}
