import { Queue } from "@lyman/common/queue";
import { HubError, hubService, type PeerProof, type ReconcileReply, type ReconcileRequest } from "@lyman/protocol";
import type { Channel, Duplex } from "@lyman/sdk";
import { PeerStall, type SyncPeer } from "../types.ts";

const { path, request: requestWire, response: replyWire } = hubService.reconcile;

/** Prefixes a peer's error with "the peer says", because "the hub" in its text would read as our hub in our log. */
function attributeToPeer(error: unknown): never {
  if (!(error instanceof HubError) || error.errCode === "unavailable.network_failure") throw error;
  throw new HubError(error.errCode, `the peer says: ${error.message}`, { cause: error });
}

/** A Lyman hub, reached through one Reconcile call. Requests may overlap; the replies come in their order. */
export class TwoWayPeer implements SyncPeer {
  readonly isTwoWay = true;
  readonly #channel: Channel;
  readonly #call: Duplex;
  readonly #timeoutMs: number;
  readonly #replies = new Queue();
  #proof: PeerProof | undefined;
  /** The error of the first failed read. Later requests reject with it at once, instead of each timing out. */
  #failure: unknown;

  /** @param timeoutMs The timeout for each reply, counted from the previous reply. */
  constructor(channel: Channel, proof: PeerProof, timeoutMs: number, signal: AbortSignal) {
    this.#channel = channel;
    this.#call = channel.openDuplex(path, signal);
    this.#proof = proof;
    this.#timeoutMs = timeoutMs;
  }

  ask(request: ReconcileRequest): Promise<ReconcileReply> {
    this.#call.send(requestWire.encode({ ...request, proof: this.#proof }));
    this.#proof = undefined;
    return this.#replies.add(() =>
      this.#nextReply().catch((error) => {
        this.#failure = error;
        throw error;
      }),
    );
  }

  close(): void {
    this.#call.cancel();
    this.#channel.close();
  }

  async #nextReply(): Promise<ReconcileReply> {
    if (this.#failure) throw this.#failure;
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(reject, this.#timeoutMs, new PeerStall(`no reply within ${this.#timeoutMs / 1000} s`));
    });
    const { value, done } = await Promise.race([this.#call.replies.next().catch(attributeToPeer), deadline]).finally(
      () => clearTimeout(timer),
    );
    if (done) throw new HubError("unavailable.network_failure", "the peer ended the call early");
    return replyWire.decode(value);
  }
}
