// What peers send, by gossip or by sync.
import { setImmediate } from "node:timers/promises";
import type { Logger } from "@lyman/common";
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
  #lastBatch: Promise<unknown> = Promise.resolve();
  #queued = 0;
  #quietUntil = 0;
  #isClosed = false;

  constructor(admission: Admission, store: Store, logger: Logger) {
    this.#logger = logger;
    this.#admission = admission;
    this.#store = store;
  }

  /** One batch after another. */
  async submit(batch: readonly Buffer[], source: Source): Promise<Rejections> {
    if (this.#queued + batch.length > MAX_QUEUED_MESSAGES)
      return batch.map(() => new HubError("unavailable", "the node's queue is full"));
    this.#queued += batch.length;
    const taking = this.#lastBatch.then(() => this.#process(batch, source));
    this.#lastBatch = taking.catch(() => {});
    return taking.finally(() => (this.#queued -= batch.length));
  }

  /** Refuses what is still waiting. */
  close(): Promise<unknown> {
    this.#isClosed = true;
    return this.#lastBatch;
  }

  async #process(batch: readonly Buffer[], source: Source): Promise<Rejections> {
    const outcomes: (Entry | HubError)[] = [];
    for (const bytes of batch) outcomes.push(await this.#admit(bytes, source));
    const verdicts = await this.#save(outcomes.filter((each): each is Entry => !(each instanceof HubError)));
    return outcomes.map((each) => (each instanceof HubError ? each : verdicts.get(each)));
  }

  async #admit(bytes: Buffer, source: Source): Promise<Entry | HubError> {
    if (this.#isClosed) return new HubError("unavailable", "the node is shutting down");
    // Recovering a signer takes a millisecond or two, so others get a turn in between.
    await setImmediate();
    try {
      const entry = await this.#admission.fromPeer(bytes);
      if (source === "gossip") this.#admission.checkNotAhead(entry.message);
      return entry;
    } catch (error) {
      if (error instanceof HubError) return error;
      throw error;
    }
  }

  /** A comment that has to wait for its parent counts as taken, but only once, so that sync can give up on it. */
  async #save(entries: readonly Entry[]): Promise<Map<Entry, HubError | undefined>> {
    const oldestFirst = entries.toSorted((a, b) => a.index.compare(b.index));
    const rejections = await this.#store.addFromPeer(oldestFirst);
    const verdicts = new Map<Entry, HubError | undefined>();
    for (const [position, entry] of oldestFirst.entries()) {
      const rejection = rejections[position];
      verdicts.set(
        entry,
        rejection instanceof MissingDependencyError && this.#orphans.add(entry) ? undefined : rejection,
      );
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
