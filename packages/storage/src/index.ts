export { type CheckReport, checkDatabase } from "./check/check-database.ts";
export { checkFid } from "./check-fid.ts";
export type { EventLog, LoggedEvent } from "./event-log.ts";
export type { Charge, MergeOptions } from "./messages/message-sets.ts";
export type { Cursor } from "./meta.ts";
export { compactDatabase } from "./offline.ts";
export type { Page, PageOptions } from "./paging.ts";
export { type DatabaseStats, databaseStats } from "./stats.ts";
export { type Progress, type Refusals, Storage, type StorageOptions } from "./storage.ts";
