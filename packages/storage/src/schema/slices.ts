import { MAX_REPLY_BYTES } from "@lyman/protocol";
import { FRAMING_BYTES, MAX_ENTRIES_SKIPPED, type Page, type PageOptions, pageSizeOf } from "./paging.ts";

// A slice takes a millisecond or two.
const ITEMS_PER_SLICE = 512;
const SKIPPED_PER_SLICE = 1000;

export interface Slicing<Item> {
  sliceBytes: number;
  /** An item's encoded size. */
  bytesOf(item: Item): number;
  /** Awaited before each slice but the first, with the size of the page so far. */
  pause(bytes: number): Promise<void>;
}

/** Reads the page that `read` would give at once, but as a series of short pages, so that other work runs in between. */
export async function readInSlices<Item, Options extends PageOptions>(
  options: Options,
  read: (slice: Options) => Page<Item>,
  { sliceBytes, bytesOf, pause }: Slicing<Item>,
): Promise<Page<Item>> {
  const [items, pageSize] = [[] as Item[], pageSizeOf(options)];
  let [{ pageToken }, bytes, skipped] = [options, 0, 0];
  const onSkipLimit = (): void => {
    skipped += SKIPPED_PER_SLICE;
  };
  for (;;) {
    const slice = read({
      ...options,
      pageToken,
      pageSize: Math.min(pageSize - items.length, ITEMS_PER_SLICE),
      maxBytes: Math.min(MAX_REPLY_BYTES - bytes, sliceBytes),
      maxSkipped: SKIPPED_PER_SLICE,
      onSkipLimit,
    });
    for (const item of slice.items) bytes += bytesOf(item) + FRAMING_BYTES;
    // A slice always holds its first item, even one that no longer fits in the reply.
    if (bytes > MAX_REPLY_BYTES && items.length > 0) return { items, nextPageToken: pageToken };
    items.push(...slice.items);
    pageToken = slice.nextPageToken;
    if (!pageToken || items.length === pageSize || skipped >= MAX_ENTRIES_SKIPPED)
      return { items, nextPageToken: pageToken };
    await pause(bytes);
  }
}
