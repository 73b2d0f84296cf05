import { LRUCache } from "lru-cache";

/**
 * Makes a cache that holds up to `maxEntries` and evicts the least recently used. The library's own `max` option allocates
 * room for every entry up front, which slows each start. A size limit of one per entry allocates as the cache fills.
 */
export function lruCache<Key extends {}, Value extends {}>(maxEntries: number): LRUCache<Key, Value> {
  return new LRUCache<Key, Value>({ maxSize: maxEntries, sizeCalculation: () => 1 });
}
