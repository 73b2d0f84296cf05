import { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";

/** Batches the items that arrive while the caller is busy. Yields an empty batch after `tickMs` without an item. */
export async function* batchesOf<Item>(
  items: AsyncIterable<Item>,
  maxItems: number,
  tickMs: number,
): AsyncGenerator<Item[]> {
  const buffer = Readable.from(items, { highWaterMark: maxItems });
  const iterator = buffer[Symbol.asyncIterator]();
  for (let next = iterator.next(); ; ) {
    const ticking = new AbortController();
    const tick = setTimeout(tickMs, undefined, { signal: ticking.signal }).catch(() => {});
    const first = await Promise.race([next, tick]).finally(() => ticking.abort());
    if (first?.done) return;
    const batch: Item[] = first ? [first.value] : [];
    while (first && batch.length < maxItems && buffer.readableLength > 0) batch.push(buffer.read());
    if (first) next = iterator.next();
    // The read may fail while nobody awaits it, which must not be an unhandled rejection.
    next.catch(() => {});
    yield batch;
  }
}
