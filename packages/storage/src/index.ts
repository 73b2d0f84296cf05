export { checkFid } from "./check-fid.ts";
export type { EventLog, LoggedEvent } from "./event-log.ts";
export { FORMAT_VERSION } from "./format.ts";
export type { Charge } from "./messages/message-sets.ts";
export type { Page, PageOptions } from "./paging.ts";
export type { Target } from "./sets/target.ts";
export { Storage, type StorageOptions } from "./storage.ts";
