// A mirror serves reads as a hub does, forwards writes to its upstream, and has no peers.
import type { Upstream } from "@lyman/mirror";
import { HubError, type OpaqueBulkResult, statedHash } from "@lyman/protocol";
import { type OwnHandlers, readHandlers } from "../api/handlers/index.ts";
import { streamHandlers } from "../api/handlers/streams.ts";
import { checkBatchSize } from "../api/handlers/submit.ts";
import type { CommonParts } from "../api/parts.ts";
import type { HubHandlers } from "../api/types.ts";

function rejectSync(): never {
  const message = "a mirror offers nothing to diff sync, because it holds data on its upstream's word";
  throw new HubError("not_implemented", message);
}

/** Snapchain groups its results by shard. This restores the order of the request. */
function inOrderOf(messages: readonly Buffer[], results: readonly OpaqueBulkResult[]): OpaqueBulkResult[] {
  const left = results.map((result) => ({
    result,
    hash: result.messageError?.hash ?? statedHash(result.message as Buffer),
  }));
  return messages.map(statedHash).map((hash) => {
    const index = left.findIndex((each) => each.hash.equals(hash));
    const unanswered = { messageError: { hash, errCode: "unknown", message: "the upstream gave no answer for it" } };
    return index < 0 ? unanswered : (left.splice(index, 1)[0]?.result as OpaqueBulkResult);
  });
}

export function mirrorHandlers(parts: CommonParts, upstream: Upstream): HubHandlers {
  const { guards, monitor } = parts;
  const own: OwnHandlers = {
    submitMessage(message, caller) {
      guards.admitSubmission(caller);
      return upstream.call("submitMessage", message);
    },
    async submitBulkMessages({ messages }, caller) {
      guards.admitSubmission(caller);
      checkBatchSize(messages);
      return { messages: inOrderOf(messages, (await upstream.call("submitBulkMessages", { messages })).messages) };
    },
    // Validation uses the quota of the upstream's API key, so it has the same guards as a submission.
    validateMessage(message, caller) {
      guards.admitSubmission(caller);
      return upstream.call("validateMessage", message);
    },
    importMessages() {
      throw new HubError("bad_request", "a mirror holds only what its upstream does, so it takes no import");
    },

    getCurrentPeers: () => ({ contacts: [] }),
    getConnectedPeers: () => ({ contacts: [] }),
    getSyncStatus: () => ({ isSyncing: false, engineStarted: false, syncStatus: [] }),
    forceSync: rejectSync,
    stopSync: rejectSync,
    reconcile: rejectSync,
    getSyncMetadataByPrefix: rejectSync,
    getSyncSnapshotByPrefix: rejectSync,
    getAllSyncIdsByPrefix: rejectSync,
    getAllMessagesBySyncIds: rejectSync,
  };
  const isSyncing = (): boolean => monitor.errors().some(({ code }) => code === "mirror_behind");
  const handlers = { ...readHandlers(parts, isSyncing), ...own };
  return { ...handlers, ...streamHandlers(handlers) };
}
