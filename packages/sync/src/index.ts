export { FARCASTER_NAMING } from "./farcaster.ts";
export { DownloadTracker } from "./reconcile/download-tracker.ts";
export { SyncDownloader } from "./reconcile/downloader.ts";
export { Initiator } from "./reconcile/initiator.ts";
export { Responder } from "./reconcile/responder.ts";
export { Sync } from "./sync.ts";
export { dialPeer } from "./transport/dial.ts";
export type { Naming } from "./types.ts";
