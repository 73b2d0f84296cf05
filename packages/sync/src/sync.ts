import type { Clock, Logger } from "@lyman/common";
import { HubError, type PeerProof, type ReconcileReply, type ReconcileRequest, type SyncStatus } from "@lyman/protocol";
import type { SyncContext } from "./peers/context.ts";
import { type InboundCall, InboundSyncs } from "./peers/inbound.ts";
import { PeerBook } from "./peers/peer-book.ts";
import { SyncScheduler } from "./peers/scheduler.ts";
import { askRoot, type PeerStatusInput, type PeerSyncState, peerStatus, peerSyncState } from "./peers/status.ts";
import { DownloadTracker } from "./reconcile/download-tracker.ts";
import { type DialOptions, dialPeer } from "./transport/dial.ts";
import type { Replica } from "./types.ts";

const SYNC_INTERVAL_MS = 5000;
const STATUS_TIMEOUT_MS = 3000;
const ADDRESS_CHECK_TIMEOUT_MS = 30_000;
const PROOF_TIMEOUT_MS = 10_000;

interface SyncOptions {
  replica: Replica;
  ownPeerId: string;
  /** Peer id → gRPC address, for each connected peer. */
  peers(): Map<string, string>;
  proofs: {
    proveTo(peerId: string): PeerProof;
    /** Returns the caller's peer id. Throws a HubError if the proof is not valid. */
    admit(proof: PeerProof | undefined): string;
  };
  dialling?: Pick<DialOptions, "isTwoWayOnly" | "timeoutMs">;
  clock: Clock;
  logger: Logger;
}

/** Runs a node's outbound and inbound syncs, and keeps what they reveal about each peer. */
export class Sync {
  readonly outbound: SyncScheduler;
  readonly inbound: InboundSyncs;
  readonly downloads: DownloadTracker;
  readonly book: PeerBook;
  readonly #context: SyncContext;
  readonly #proofs: SyncOptions["proofs"];
  readonly #peers: SyncOptions["peers"];

  constructor({ replica, ownPeerId, peers, proofs, dialling, clock, logger }: SyncOptions) {
    this.downloads = new DownloadTracker(clock);
    this.book = new PeerBook(clock);
    this.#context = { replica, tracker: this.downloads, book: this.book, clock, logger };
    this.#peers = peers;
    this.#proofs = proofs;
    this.inbound = new InboundSyncs(this.#context);
    this.outbound = new SyncScheduler({
      ...this.#context,
      ownPeerId,
      inbound: this.inbound,
      peers,
      dial: (peerId, address, signal) =>
        dialPeer(address, { ...dialling, peerId, signal, prove: () => proofs.proveTo(peerId) }),
      intervalMs: SYNC_INTERVAL_MS,
    });
  }

  /** Whether a running sync has merged messages. A sync that only compares hashes does not count. */
  get isSyncing(): boolean {
    return [...this.#peers().keys()].some((peerId) => this.#isMergingFrom(peerId));
  }

  /** Inbound syncs being answered. */
  get queueDepth(): number {
    return this.inbound.count;
  }

  /** Answers the Reconcile call. */
  async *reconcile(requests: AsyncIterable<ReconcileRequest>, call: InboundCall): AsyncGenerator<ReconcileReply> {
    const rest = requests[Symbol.asyncIterator]();
    const noProof = new HubError("unauthenticated", "timed out waiting for the caller's proof of its peer id");
    const proofTimer = setTimeout(call.end, PROOF_TIMEOUT_MS, noProof).unref();
    const first = await rest.next().finally(() => clearTimeout(proofTimer));
    const peerId = this.#proofs.admit(first.value?.proof);
    if (!this.outbound.isStarted)
      throw new HubError("unavailable", "the hub is still reading the chain, or is stopping");

    async function* all(): AsyncGenerator<ReconcileRequest> {
      yield first.value;
      yield* { [Symbol.asyncIterator]: () => rest };
    }
    yield* this.inbound.answer(peerId, all(), call);
  }

  peerState(peerId: string, known: Omit<PeerStatusInput, "isMerging">): PeerSyncState {
    return peerSyncState(this.book, peerId, { ...known, isMerging: this.#isMergingFrom(peerId) });
  }

  async status(peerId: string): Promise<SyncStatus> {
    const address = this.#peers().get(peerId);
    if (!address) throw new HubError("bad_request", "no connected peer has that id");
    const peer = dialPeer(address, { peerId, signal: AbortSignal.timeout(STATUS_TIMEOUT_MS) });
    return peerStatus(this.#context, peerId, peer);
  }

  /** Whether the hub at `address` answers the sync calls, and gives no other peer id than this one. */
  async answersAt(peerId: string, address: string): Promise<boolean> {
    const peer = dialPeer(address, { peerId, signal: AbortSignal.timeout(ADDRESS_CHECK_TIMEOUT_MS) });
    return (await askRoot(peer)) !== undefined;
  }

  /** Aborts the syncs in progress. Later syncs run as usual. */
  interrupt(): Promise<void> {
    this.inbound.interrupt();
    return this.outbound.interrupt();
  }

  #isMergingFrom(peerId: string): boolean {
    return this.outbound.isMergingFrom(peerId) || this.inbound.isMergingFrom(peerId);
  }
}
