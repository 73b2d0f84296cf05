import { once } from "node:events";
import { isAccepted } from "../../ingest/ingest-queue.ts";
import type { CommonParts, HubParts } from "../parts.ts";
import type { HandlersLike } from "../types.ts";
import { checkBatchSize } from "./submit.ts";

export function importHandlers({ ingest, guards }: HubParts): HandlersLike<"importMessages"> {
  return {
    async importMessages({ messages }, caller) {
      guards.admitImporter(caller);
      checkBatchSize(messages);
      const outcomes = await ingest.fromImport(messages);
      const refusals = outcomes.flatMap((outcome, index) =>
        isAccepted(outcome) ? [] : { index, errCode: outcome.errCode, reason: outcome.message },
      );
      return { refusals };
    },
  };
}

/** The calls behind `lyman export` and `backup`. */
export function copyHandlers({ storage, guards }: CommonParts): HandlersLike<"exportMessages" | "holdCheckpoint"> {
  return {
    async exportMessages(request, caller) {
      await caller.reserveReply();
      await guards.pacing.turn(caller);
      return storage.messages.exportPage(request);
    },

    async *holdCheckpoint(_, caller) {
      guards.admitOwner(caller);
      const { release, ...checkpoint } = await storage.checkpoint();
      try {
        yield checkpoint;
        if (!caller.signal.aborted) await once(caller.signal, "abort");
      } finally {
        release();
      }
    },
  };
}
