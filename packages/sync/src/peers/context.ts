import type { Clock, Logger } from "@lyman/common";
import type { DownloadTracker } from "../reconcile/download-tracker.ts";
import type { Replica } from "../types.ts";
import type { PeerBook } from "./peer-book.ts";

/** What the syncs that we start and those that we answer have in common. */
export interface SyncContext {
  replica: Replica;
  tracker: DownloadTracker;
  book: PeerBook;
  clock: Clock;
  logger: Logger;
}

/** On a busy network, most syncs overtake a little gossip. That is no news. */
export function syncLogLevel(messagesMoved: number): "info" | "debug" {
  return messagesMoved >= 1000 ? "info" : "debug";
}
