import { messageOf } from "@lyman/common";
import { HubError, type ReconcileReply, type ReconcileRequest } from "@lyman/protocol";
import { SyncDownloader } from "../reconcile/downloader.ts";
import { IDLE_TIMEOUT, SYNC_TIMEOUT } from "../reconcile/limits.ts";
import { Responder } from "../reconcile/responder.ts";
import { PeerFault, PeerStall } from "../types.ts";
import { type SyncContext, syncLogLevel } from "./context.ts";

const MAX_SYNCS = 32;

export interface InboundCall {
  /** Aborts when the call ends, for whatever reason. */
  signal: AbortSignal;
  end(reason: HubError): void;
}

interface InboundSync {
  call: InboundCall;
  downloader: SyncDownloader;
  requests: number;
}

/** Answers the syncs that peers start. Each peer may run one sync at a time, and each sync has a timeout. */
export class InboundSyncs {
  readonly #context: SyncContext;
  readonly #idleTimeoutMs: number;
  readonly #syncs = new Map<string, InboundSync>();

  constructor(context: SyncContext, idleTimeoutMs = IDLE_TIMEOUT.ms) {
    this.#context = context;
    this.#idleTimeoutMs = idleTimeoutMs;
  }

  get count(): number {
    return this.#syncs.size;
  }

  isMergingFrom(peerId: string): boolean {
    return !!this.#syncs.get(peerId)?.downloader.merged;
  }

  /** The number of requests in the peer's current sync, or 0 if it has none. */
  progressOf(peerId: string): number {
    return this.#syncs.get(peerId)?.requests ?? 0;
  }

  interrupt(): void {
    for (const { call } of this.#syncs.values()) call.end(new HubError("unavailable", "the sync was stopped"));
  }

  /** @param peerId The caller must have verified the peer's proof of this id. */
  async *answer(
    peerId: string,
    requests: AsyncIterable<ReconcileRequest>,
    call: InboundCall,
  ): AsyncGenerator<ReconcileReply> {
    const { replica, book, clock, logger } = this.#context;
    const [sync, startedAt] = [this.#admit(peerId, call), clock()];
    let hasFailed = false;
    const fail = (error: unknown): void => {
      // A peer that breaks the protocol is penalised even if it has already disconnected.
      const isFault = error instanceof PeerFault;
      if (hasFailed || (call.signal.aborted && !isFault)) return;
      hasFailed = true;
      book.failed(peerId, error);
      const reason = messageOf(error);
      logger[isFault ? "warn" : "debug"]({ peerId, reason }, "a peer's sync failed");
      call.end(error instanceof HubError ? error : new HubError(isFault ? "bad_request" : "unavailable", reason));
    };
    const responder = new Responder(replica, sync.downloader, { onFailure: fail });
    const idleTimer = setTimeout(fail, this.#idleTimeoutMs, new PeerStall(IDLE_TIMEOUT.message));
    const syncTimer = setTimeout(fail, SYNC_TIMEOUT.ms, new HubError("unavailable", SYNC_TIMEOUT.message));
    call.signal.addEventListener("abort", () => {
      for (const timer of [idleTimer, syncTimer]) clearTimeout(timer);
      if (this.#syncs.get(peerId) === sync) this.#syncs.delete(peerId);
      // A peer that hangs up after its first request may only be yielding to our outbound sync, which is no failure.
      if (!responder.outcome && sync.requests > 1) book.recordOf(peerId).isLastSyncComplete = false;
    });

    try {
      let merged = 0;
      for await (const request of requests) {
        sync.requests++;
        const reply = await responder.answer(request);
        if (call.signal.aborted) return;
        if (reply.messages.length > 0 || reply.merged > merged) idleTimer.refresh();
        merged = reply.merged;
        if (responder.outcome)
          book.completed(peerId, responder.outcome, { downloader: sync.downloader, caller: "peer", startedAt });
        yield reply;
        if (responder.outcome) break;
      }
      if (merged > 0) logger[syncLogLevel(merged)]({ peerId, merged }, "synced with a peer");
    } catch (error) {
      fail(error);
    }
  }

  #admit(peerId: string, call: InboundCall): InboundSync {
    const { replica, tracker, book } = this.#context;
    call.signal.throwIfAborted();
    if (book.isBanned(peerId)) throw new HubError("unauthorized", "this peer is temporarily banned from syncing");
    this.#syncs.get(peerId)?.call.end(new HubError("unavailable", "the peer has started another sync"));
    if (this.#syncs.size >= MAX_SYNCS)
      throw new HubError("unavailable", `the hub is answering ${MAX_SYNCS} syncs already`);
    const sync = { call, downloader: new SyncDownloader(peerId, replica, tracker), requests: 0 };
    this.#syncs.set(peerId, sync);
    return sync;
  }
}
