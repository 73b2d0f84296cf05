// What peers send, by gossip or by sync.
import { setImmediate } from "node:timers/promises";
import { HubError, joinBytes, Premature } from "@lyman/protocol";
import type { Naming } from "@lyman/sync";
import { LRUCache } from "lru-cache";
import type { Admission } from "./admission.ts";
import { canonicalJson, INDEX_BYTES, parentOf } from "./message.ts";
import { type Entry, type Store, syncIdOf } from "./store.ts";

const MAX_QUEUED_MESSAGES = 4096;
const MAX_AWAITED_PARENTS = 10_000;

/** An id does not say who wrote the message, so all news is of this one subject. */
export const EVERYONE = 0;

export const KIWI_NAMING: Naming = {
  about: (id) => (id.length === INDEX_BYTES ? { subject: EVERYONE } : undefined),
  statedHash: (bytes) => bytes.subarray(0, INDEX_BYTES),
};

export function toWire(entry: Entry): Buffer {
  return joinBytes(syncIdOf(entry), canonicalJson(entry.message));
}

export class Inbox {
  readonly #admission: Admission;
  readonly #store: Store;
  readonly #onNews: () => void;
  readonly #awaitedParents = new LRUCache<string, true>({ max: MAX_AWAITED_PARENTS });
  #lastBatch: Promise<unknown> = Promise.resolve();
  #queued = 0;

  /** @param onNews Told when a message that was refused may now get in. */
  constructor(admission: Admission, store: Store, onNews: () => void) {
    this.#admission = admission;
    this.#store = store;
    this.#onNews = onNews;
  }

  /** Batches keep their order, because sync sends the oldest first, and so parents before their comments. */
  async take(batch: readonly Buffer[], source: "gossip" | "sync"): Promise<(HubError | undefined)[]> {
    if (this.#queued + batch.length > MAX_QUEUED_MESSAGES)
      return batch.map(() => new HubError("unavailable", "the node's queue is full"));
    this.#queued += batch.length;
    const taking = this.#lastBatch.then(() => this.#take(batch, source));
    this.#lastBatch = taking.catch(() => {});
    return taking.finally(() => (this.#queued -= batch.length));
  }

  async #take(batch: readonly Buffer[], source: "gossip" | "sync"): Promise<(HubError | undefined)[]> {
    const outcomes: (Entry | HubError)[] = [];
    for (const bytes of batch) {
      // Recovering a signer takes a millisecond or two, so others get a turn in between.
      await setImmediate();
      outcomes.push(
        await this.#admit(bytes, source).catch((error) => (error instanceof HubError ? error : Promise.reject(error))),
      );
    }
    const entries = outcomes
      .filter((each): each is Entry => !(each instanceof HubError))
      .sort((a, b) => a.index.compare(b.index));
    const refusals = await this.#store.addFromPeer(entries);
    for (const [place, entry] of entries.entries()) {
      if (refusals[place] instanceof Premature)
        this.#awaitedParents.set(String(parentOf(entry.message)?.toString("hex")), true);
      else if (this.#awaitedParents.delete(entry.index.toString("hex"))) this.#onNews();
    }
    return outcomes.map((each) => (each instanceof HubError ? each : refusals[entries.indexOf(each)]));
  }

  async #admit(bytes: Buffer, source: "gossip" | "sync"): Promise<Entry> {
    const entry = await this.#admission.fromPeer(bytes);
    if (source === "gossip") this.#admission.checkNotAhead(entry.message);
    return entry;
  }
}
