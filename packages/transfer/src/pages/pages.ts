// Reads all messages of a hub, page by page.
import { setImmediate } from "node:timers/promises";
import type { ExportPage, ExportRequest, FidList, HubService } from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { hasCode, LONG_TIMEOUT, retryRead } from "../hub-calls.ts";
import { hubblePages } from "./hubble-pages.ts";
import type { Cursor, MessagePage } from "./types.ts";

/** Prefetches each page while the caller handles the previous one. */
async function* lymanPages(
  fetch: (request: ExportRequest) => Promise<ExportPage>,
  fids: FidList = [],
  from = "",
): AsyncGenerator<MessagePage> {
  let pending: Promise<ExportPage> | undefined = fetch({ fids, pageToken: Buffer.from(from, "hex") });
  while (pending) {
    const { messages, nextPageToken: pageToken, shareDone }: ExportPage = await pending;
    pending = pageToken?.length ? fetch({ fids, pageToken }) : undefined;
    // Avoid an unhandled rejection: the error surfaces when this page is awaited.
    pending?.catch(() => {});
    yield { messages, withheld: [], next: pending && { lyman: pageToken?.toString("hex") ?? "" }, shareDone };
  }
}

/** Uses Lyman's export call, and falls back to Hubble's API if the hub does not implement it. */
export async function* hubPages(
  client: Client<HubService>,
  fids?: FidList,
  from?: Cursor,
): AsyncGenerator<MessagePage> {
  if (from && "hubble" in from) return yield* hubblePages(client, fids, from.hubble);
  try {
    yield* lymanPages((request) => retryRead(() => client.exportMessages(request, LONG_TIMEOUT)), fids, from?.lyman);
  } catch (error) {
    if (!hasCode(error, "not_implemented")) throw error;
    yield* hubblePages(client, fids);
  }
}

/** Reads the pages straight from the database of a stopped hub. The storage engine is loaded only for this. */
export async function withStoppedHubPages<T>(
  databasePath: string,
  fids: FidList | undefined,
  work: (pages: AsyncIterable<MessagePage>) => Promise<T>,
): Promise<T> {
  const { withStoppedMessages } = await import("@lyman/storage");
  // Signal handlers run, and the RocksDB binding frees its iterators, only on a turn of the event loop.
  return withStoppedMessages(databasePath, (messages) =>
    work(lymanPages((request) => setImmediate().then(() => messages.exportPage(request)), fids)),
  );
}

/** Extrapolates a progress meter's total. */
export function estimateTotal(done: number, shareDone: number): number | undefined {
  return shareDone > 0 ? Math.round(done / shareDone) : undefined;
}
