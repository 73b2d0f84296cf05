// Validates and stores the messages that peers send, by gossip or by sync.
import type { Logger } from "@lyman/common";
import { Queue } from "@lyman/common/queue";
import { HubError, MAX_BATCH_MESSAGES, MissingDependencyError } from "@lyman/protocol";
import type { Admission } from "../admission.ts";
import type { Entry } from "../messages/message.ts";
import type { Store } from "../store/store.ts";
import { Orphans } from "./orphans.ts";

const MAX_QUEUED_MESSAGES = 4096;
const EVICTION_LOG_INTERVAL_MS = 60_000;

type Source = "gossip" | "sync";
type Rejections = (HubError | undefined)[];

export class Inbox {
  readonly #admission: Admission;
  readonly #store: Store;
  readonly #logger: Logger;
  readonly #orphans = new Orphans();
  readonly #batches = new Queue();
  #queuedMessages = 0;
  #quietUntil = 0;
  #isClosed = false;

  constructor(admission: Admission, store: Store, logger: Logger) {
    this.#logger = logger;
    this.#admission = admission;
    this.#store = store;
  }

  get queueDepths(): { inbox: number; orphans: number } {
    return { inbox: this.#queuedMessages, orphans: this.#orphans.size };
  }

  /** Batches are processed one at a time. Returns each message's rejection, if any. */
  async submit(batch: readonly Buffer[], source: Source): Promise<Rejections> {
    if (this.#queuedMessages + batch.length > MAX_QUEUED_MESSAGES)
      return batch.map(() => new HubError("unavailable", "the node's queue is full"));
    this.#queuedMessages += batch.length;
    return this.#batches.add(() => this.#process(batch, source)).finally(() => (this.#queuedMessages -= batch.length));
  }

  /** Rejects the messages that are still queued, and waits for the queue to drain. */
  close(): Promise<void> {
    this.#isClosed = true;
    return this.#batches.onIdle();
  }

  async #process(batch: readonly Buffer[], source: Source): Promise<Rejections> {
    const outcomes = await Promise.all(batch.map((bytes) => this.#admit(bytes, source)));
    const verdicts = await this.#save(outcomes.filter((each): each is Entry => !(each instanceof HubError)));
    return outcomes.map((each) => (each instanceof HubError ? each : verdicts.get(each)));
  }

  async #admit(bytes: Buffer, source: Source): Promise<Entry | HubError> {
    if (this.#isClosed) return new HubError("unavailable", "the node is shutting down", { reason: "shutting_down" });
    try {
      const entry = await this.#admission.fromPeer(bytes);
      if (source === "gossip") this.#admission.checkNotAhead(entry.message);
      return entry;
    } catch (error) {
      if (error instanceof HubError) return error;
      throw error;
    }
  }

  /** Stores the entries. An orphan comment counts as accepted the first time only, so sync stops refetching it. */
  async #save(entries: readonly Entry[]): Promise<Map<Entry, HubError | undefined>> {
    const oldestFirst = entries.toSorted((a, b) => a.index.compare(b.index));
    const rejections = await this.#store.addFromPeer(oldestFirst);
    const verdicts = new Map<Entry, HubError | undefined>();
    for (const [position, entry] of oldestFirst.entries()) {
      const rejection = rejections[position];
      const isWaiting = rejection instanceof MissingDependencyError && this.#orphans.add(entry);
      verdicts.set(entry, isWaiting ? undefined : rejection);
    }
    this.#logEvicted();
    const released = this.#orphans.release(oldestFirst.filter((_, position) => !rejections[position]));
    while (released.length > 0) await this.#store.addFromPeer(released.splice(0, MAX_BATCH_MESSAGES));
    return verdicts;
  }

  #logEvicted(): void {
    const comments = performance.now() < this.#quietUntil ? 0 : this.#orphans.takeEvicted();
    if (comments === 0) return;
    this.#quietUntil = performance.now() + EVICTION_LOG_INTERVAL_MS;
    this.#logger.warn({ comments }, "too many comments wait for their parents; dropped the oldest until the next sync");
  }
}
