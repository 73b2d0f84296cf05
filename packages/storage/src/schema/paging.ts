import { joinBytes } from "@lyman/common";
import type { Entry, Range, Reader } from "@lyman/db";
import { invalidParam, MAX_REPLY_BYTES } from "@lyman/protocol";

const DEFAULT_PAGE_SIZE = 10_000;
const MAX_PAGE_SIZE = 100_000;
/** A page ends after its filter has skipped this many entries, so that the work of one call is bounded. */
export const MAX_ENTRIES_SKIPPED = 20_000;
/** Longer than any key. */
const MAX_TOKEN_BYTES = 2048;
/** The protobuf tag and length that each item adds to a reply. */
export const FRAMING_BYTES = 4;

export interface PageOptions {
  pageSize?: number;
  pageToken?: Buffer;
  reverse?: boolean;
  /** Defaults to the size limit of a reply. A page's first item may exceed it. */
  maxBytes?: number;
  /** Defaults to `MAX_ENTRIES_SKIPPED`. */
  maxSkipped?: number;
  /** Called if the page ends because its filter has skipped that many entries. */
  onSkipLimit?(): void;
}

export interface Page<Item = Buffer> {
  items: Item[];
  /** Absent on the last page. A full page always has a token, so the last page may be empty. */
  nextPageToken?: Buffer;
}

export function pageSizeOf({ pageSize }: PageOptions): number {
  return Math.min(pageSize || DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE);
}

/** Narrows a range to the keys after the page token, which is the last key served, without its prefix. */
function resume(range: Range, { pageToken, reverse }: PageOptions): Range {
  if (!pageToken?.length) return { ...range, reverse };
  if (pageToken.length > MAX_TOKEN_BYTES) throw invalidParam("the page token is not one that this hub gave out");
  if (reverse) {
    const before = range.before && range.before.compare(pageToken) < 0 ? range.before : pageToken;
    return { ...range, before, reverse };
  }
  const afterToken = joinBytes(pageToken, 0);
  return { ...range, from: range.from && range.from.compare(afterToken) > 0 ? range.from : afterToken };
}

/**
 * Reads one page, ending it early if it would not fit in a reply.
 * @param pick Returns the item for an entry, or undefined to skip the entry.
 */
export function readPage(
  reader: Pick<Reader, "entries">,
  range: Range,
  options: PageOptions,
  pick: (entry: Entry) => Buffer | undefined,
): Page {
  const pageSize = pageSizeOf(options);
  const items: Buffer[] = [];
  let bytes = 0;
  let skipped = 0;
  let lastKey: Buffer | undefined;
  const cutShort = (): Page => ({ items, nextPageToken: lastKey?.subarray(range.prefix.length) });

  for (const entry of reader.entries(resume(range, options))) {
    const item = pick(entry);
    if (!item) {
      if (++skipped < (options.maxSkipped ?? MAX_ENTRIES_SKIPPED)) continue;
      options.onSkipLimit?.();
      lastKey = entry.key;
      return cutShort();
    }
    bytes += item.length + FRAMING_BYTES;
    if (bytes > (options.maxBytes ?? MAX_REPLY_BYTES) && lastKey) return cutShort();
    items.push(item);
    lastKey = entry.key;
    if (items.length === pageSize) return cutShort();
  }
  return { items };
}

/** Lets `readPage` page through a list as it would a table, with an empty prefix. */
export function inMemory(entries: readonly Entry[]): Pick<Reader, "entries"> {
  return {
    entries: ({ from, before, reverse }) =>
      entries
        .filter(({ key }) => !(from && key.compare(from) < 0) && !(before && key.compare(before) >= 0))
        .sort((a, b) => a.key.compare(b.key) * (reverse ? -1 : 1)),
  };
}
