import { LRUCache } from "lru-cache";
import { type Entry, parentOf } from "../messages/message.ts";
import { syncIdOf } from "../messages/sync-id.ts";

/** Approximate: a comment's size is estimated from its text. */
const MAX_BYTES = 32 * 1024 * 1024;
const OVERHEAD_BYTES = 1024;

const keyOf = (bytes: Buffer | undefined): string => bytes?.toString("latin1") ?? "";

/** Valid comments that arrived before their parents. A later sync fetches an evicted comment again. */
export class Orphans {
  readonly #byParent = new Map<string, Set<Entry>>();
  #evicted = 0;
  readonly #byId = new LRUCache<string, Entry>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ message }) => OVERHEAD_BYTES + 2 * message.title.length,
    dispose: (entry, _, reason) => {
      if (reason === "evict") this.#evicted++;
      const parent = keyOf(parentOf(entry.message));
      const siblings = this.#byParent.get(parent);
      if (siblings?.delete(entry) && siblings.size === 0) this.#byParent.delete(parent);
    },
  });

  get size(): number {
    return this.#byId.size;
  }

  /** Returns false if the comment is already waiting. */
  add(entry: Entry): boolean {
    const [id, parent] = [keyOf(syncIdOf(entry)), keyOf(parentOf(entry.message))];
    if (this.#byId.has(id)) return false;
    this.#byId.set(id, entry);
    this.#byParent.set(parent, (this.#byParent.get(parent) ?? new Set()).add(entry));
    return true;
  }

  /** Returns how many comments were evicted since the last call. */
  takeEvicted(): number {
    const count = this.#evicted;
    this.#evicted = 0;
    return count;
  }

  /** Removes and returns all descendants of the newly stored entries, each after its parent. */
  release(stored: readonly Entry[]): Entry[] {
    const family = [...stored];
    for (const { index } of family) {
      for (const child of this.#byParent.get(keyOf(index)) ?? []) {
        this.#byId.delete(keyOf(syncIdOf(child)));
        family.push(child);
      }
    }
    return family.slice(stored.length);
  }
}
