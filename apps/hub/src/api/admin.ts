import type { AdminService } from "@lyman/protocol";
import type { Ingest } from "../ingest/ingest.ts";
import type { Handlers } from "./handlers.ts";

export function adminHandlers(ingest: Ingest): Handlers<AdminService> {
  return {
    async submitOnChainEvent(event) {
      const [refusal] = await ingest.fromChain([event]);
      if (refusal) throw refusal;
      return event;
    },
  };
}
