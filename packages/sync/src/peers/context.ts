import type { Clock, Logger } from "@lyman/common";
import type { DownloadTracker } from "../reconcile/download-tracker.ts";
import type { Replica } from "../types.ts";
import type { PeerBook } from "./peer-book.ts";

/** What outbound and inbound syncs share. */
export interface SyncContext {
  replica: Replica;
  tracker: DownloadTracker;
  book: PeerBook;
  clock: Clock;
  logger: Logger;
}

/** On a busy network most syncs move a few messages just ahead of gossip, so only large syncs are logged as info. */
export function syncLogLevel(messagesMoved: number): "info" | "debug" {
  return messagesMoved >= 1000 ? "info" : "debug";
}
