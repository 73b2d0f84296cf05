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

interface MirrorParts extends CommonParts {
  upstream: Upstream;
}

/** The reads to which a mirror adds what it knows of its upstream. */
function mirrorReads(parts: MirrorParts): ReturnType<typeof readHandlers> {
  const { guards, monitor, upstream } = parts;
  const isSyncing = (): boolean =>
    monitor.errors().some(({ code }) => code === "mirror_behind" || code === "upstream_behind");
  const reads = readHandlers(parts, isSyncing);
  return {
    ...reads,
    // Any user of an app can raise that app's nonce, so only the upstream knows it. Asking uses the quota of the
    // upstream's API key, and only a caller who is about to submit needs the answer, so a submission's guards apply.
    async getSignersByFid(request, caller) {
      const { fid, requesterFids = [] } = request;
      const own = await reads.getSignersByFid(request, caller);
      if (requesterFids.length === 0) return own;
      guards.admitSubmission(caller);
      const { requesterFidNonces } = await upstream.call("getSignersByFid", { fid, requesterFids, pageSize: 1 });
      return { ...own, requesterFidNonces };
    },
  };
}

export function mirrorHandlers(parts: MirrorParts): HubHandlers {
  const { guards, upstream } = parts;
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
  const handlers = guards.pacing.inTurns({ ...mirrorReads(parts), ...own });
  return { ...handlers, ...streamHandlers(handlers) };
}
