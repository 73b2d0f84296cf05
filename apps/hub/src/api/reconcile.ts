import type { HubGossip } from "@lyman/gossip";
import { HubError, type ReconcileRequest } from "@lyman/protocol";
import type { HubSync } from "@lyman/sync";
import type { HubHandlers } from "./handlers.ts";

const PROOF_PATIENCE_MS = 10_000;

export function reconcileHandlers(gossip: HubGossip, sync: HubSync): Pick<HubHandlers, "reconcile"> {
  return {
    async *reconcile(requests, caller) {
      const rest = requests[Symbol.asyncIterator]();
      const silence = setTimeout(
        caller.end,
        PROOF_PATIENCE_MS,
        new HubError("unauthenticated", "no proof came"),
      ).unref();
      const first = await rest.next().finally(() => clearTimeout(silence));
      const peerId = gossip.proofs.admit(first.value?.proof);
      if (!sync.outbound.isStarted) throw new HubError("unavailable", "the hub is still reading the chain");

      async function* all(): AsyncGenerator<ReconcileRequest> {
        yield first.value;
        yield* { [Symbol.asyncIterator]: () => rest };
      }
      yield* sync.inbound.answer(peerId, all(), caller);
    },
  };
}
