import { type ErrCode, ForgeryError, type HubError, MAX_BATCH_MESSAGES, MissingDependencyError } from "@lyman/protocol";
import { type About, PeerFault, type Replica } from "../types.ts";
import { type DownloadTracker, hashKey } from "./download-tracker.ts";
import type { RejectionReason } from "./rejection-cache.ts";

/** The most requested messages that a peer may leave undelivered. An honest peer stays far below this. */
const MAX_AWAITED = 65_536;
/** A few forged messages are tolerated, because an old hub may hold messages whose hash no longer verifies. */
const MAX_FORGERIES = 16;
const INVALID_CODES = new Set<ErrCode>(["bad_request.validation_failure", "bad_request.parse_failure"]);

const NOT_A_MESSAGE: RejectionReason = {
  errCode: "not_a_message",
  message: "chain events and fnames come only from this hub's own sources, because a peer cannot prove them",
};

const NOT_DELIVERED: RejectionReason = {
  errCode: "not_delivered",
  message: "it was requested from this peer or another, and has not arrived",
};

/** The number of rejections with one error code. `message` comes from the first such rejection. */
export interface RejectionCount extends RejectionReason {
  count: number;
}

/** The downloads from one peer during one sync: chooses the ids to request, and merges the messages that arrive. */
export class SyncDownloader {
  merged = 0;
  /** The number of ids that we lacked but did not request, because another peer had claimed them. */
  deferred = 0;
  /** The number of messages that can never become valid, whatever else arrives. */
  invalid = 0;
  readonly #peerId: string;
  readonly #replica: Replica;
  readonly #tracker: DownloadTracker;
  readonly #awaited = new Map<string, { id: Buffer; about: About }>();
  readonly #rejections = new Map<string, RejectionCount>();
  readonly #deferredIds: Buffer[] = [];
  readonly #respectsClaims: boolean;
  #forgeries = 0;

  constructor(peerId: string, replica: Replica, tracker: DownloadTracker) {
    this.#peerId = peerId;
    this.#replica = replica;
    this.#tracker = tracker;
    this.#respectsClaims = !tracker.takeDeferral(peerId);
  }

  get rejections(): RejectionCount[] {
    return [...this.#rejections.values()];
  }

  /** The number of the peer's ids that we saw and did not merge. */
  get lacking(): number {
    return this.rejections.reduce((sum, { count }) => sum + count, 0);
  }

  /** Given ids that we lack, returns the ids to request from this peer. */
  choose(ids: readonly Buffer[]): Buffer[] {
    if (this.#awaited.size > MAX_AWAITED) throw new PeerFault("the peer lists ids and does not deliver them");
    return ids.filter((id) => {
      const about = this.#replica.naming.about(id);
      const rejection = about ? this.#tracker.rejections.get(id, this.#peerId) : NOT_A_MESSAGE;
      if (!about) this.#replica.onHint?.(id, this.#peerId);
      if (rejection) this.#count(rejection);
      if (!about || rejection) return false;
      const key = hashKey(id);
      // The same id can be listed twice if a trie changes during the comparison.
      if (this.#awaited.has(key)) return false;
      const isOurs = !this.#respectsClaims || this.#tracker.claim(this.#peerId, key);
      if (isOurs) this.#awaited.set(key, { id, about });
      else this.#deferredIds[this.deferred++ % MAX_AWAITED] = Buffer.from(id);
      return isOurs;
    });
  }

  isAwaited(id: Buffer): boolean {
    return this.#awaited.has(hashKey(id));
  }

  /** Merges downloaded messages. It marks them as delivered synchronously, so `isAwaited` is false at once. */
  async take(messages: readonly Buffer[]): Promise<void> {
    const wanted = messages.map((message) => {
      const key = hashKey(this.#replica.naming.statedHash(message));
      const awaited = this.#awaited.get(key);
      if (!awaited) throw new PeerFault("the peer sent a message that was not asked for");
      this.#awaited.delete(key);
      return awaited;
    });
    const generation = this.#tracker.rejections.generation;
    const batches = Array.from({ length: Math.ceil(messages.length / MAX_BATCH_MESSAGES) }, (_, index) =>
      this.#replica.accept(messages.slice(index * MAX_BATCH_MESSAGES, (index + 1) * MAX_BATCH_MESSAGES), this.#peerId),
    );
    const rejections = (await Promise.all(batches)).flat();

    for (const [index, { id, about }] of wanted.entries()) {
      const rejection = rejections[index];
      if (!rejection) this.merged++;
      // A rejection does not count if we now hold the message, which gossip may have delivered meanwhile.
      if (!rejection || this.#replica.message(id)) continue;
      this.#count(rejection);
      const peerId = this.#appliesToEveryCopy(rejection, id, messages[index] as Buffer) ? undefined : this.#peerId;
      this.#tracker.rejections.add({ id, about, error: rejection, peerId, generation });
      if (!(rejection instanceof MissingDependencyError) && INVALID_CODES.has(rejection.errCode)) this.invalid++;
      if (rejection instanceof ForgeryError) this.#forgeries++;
    }
    if (this.#forgeries > MAX_FORGERIES) throw new PeerFault("the peer sent too many forged messages");
  }

  /** Counts the messages that never arrived. Call at the end of the sync. */
  close(): void {
    const expected = [...this.#deferredIds, ...Array.from(this.#awaited.values(), ({ id }) => id)];
    for (const id of expected) if (!this.#replica.message(id)) this.#count(NOT_DELIVERED);
  }

  #appliesToEveryCopy(error: HubError, id: Buffer, message: Buffer): boolean {
    if (error instanceof ForgeryError) return false;
    return !!this.#replica.naming.appliesToEveryCopy?.(error, id, message, this.#tracker.clock());
  }

  #count({ errCode, message }: RejectionReason): void {
    const counted = this.#rejections.get(errCode);
    if (counted) counted.count++;
    else this.#rejections.set(errCode, { errCode, message, count: 1 });
  }
}
