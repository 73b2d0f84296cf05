// All messages of a hub, page by page.
import type { ExportPage, ExportRequest, FidList, HubService } from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import { hasCode, LONG_TIMEOUT, retryingRead } from "../hub-calls.ts";
import { type HubbleCursor, hubblePages } from "./hubble-pages.ts";

/** Where the next page starts. It survives JSON. */
export type Cursor = { lyman: string } | { hubble: HubbleCursor };

export interface MessagePage {
  messages: Buffer[];
  /** What the hub lists, and does not give. */
  withheld: string[];
  /** Absent after the last page. */
  next?: Cursor;
  shareDone: number;
}

/** Asks for each page while the one before is being dealt with. */
export async function* lymanPages(
  fetch: (request: ExportRequest) => Promise<ExportPage>,
  fids: FidList = [],
  from = "",
): AsyncGenerator<MessagePage> {
  let pending: Promise<ExportPage> | undefined = fetch({ fids, pageToken: Buffer.from(from, "hex") });
  while (pending) {
    const { messages, nextPageToken: pageToken, shareDone }: ExportPage = await pending;
    pending = pageToken?.length ? fetch({ fids, pageToken }) : undefined;
    // Its failure is met when its turn comes.
    pending?.catch(() => {});
    yield { messages, withheld: [], next: pending && { lyman: pageToken?.toString("hex") ?? "" }, shareDone };
  }
}

/** By Lyman's own call, or else by Hubble's API. */
export async function* hubPages(
  client: Client<HubService>,
  fids?: FidList,
  from?: Cursor,
): AsyncGenerator<MessagePage> {
  if (from && "hubble" in from) return yield* hubblePages(client, fids, from.hubble);
  try {
    yield* lymanPages((request) => retryingRead(() => client.exportMessages(request, LONG_TIMEOUT)), fids, from?.lyman);
  } catch (error) {
    if (!hasCode(error, "not_implemented")) throw error;
    yield* hubblePages(client, fids);
  }
}

/** For a meter. */
export function estimateTotal(done: number, shareDone: number): number | undefined {
  return shareDone > 0 ? Math.round(done / shareDone) : undefined;
}
