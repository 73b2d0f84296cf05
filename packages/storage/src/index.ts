export type { EventLog, LoggedEvent } from "./events/event-log.ts";
export { type CheckReport, checkDatabase } from "./maintenance/check/check-database.ts";
export {
  compactDatabase,
  type DatabaseSummary,
  inspectClaims,
  summariseDatabase,
  withStoppedMessages,
} from "./maintenance/offline.ts";
export { type SalvageReport, salvageDatabase } from "./maintenance/salvage/salvage.ts";
export { type DatabaseStats, databaseStats } from "./maintenance/stats.ts";
export type { Rejections } from "./merge/chain-events.ts";
export type { Charge, MergeOptions, OnAbort } from "./merge/message-sets.ts";
export type { Change } from "./mirror/change.ts";
export type { Copy, Effect } from "./mirror/copy.ts";
export { checkPurpose, FORMAT_VERSION } from "./schema/format.ts";
export { type Cursor, NEVER } from "./schema/meta.ts";
export type { Page, PageOptions } from "./schema/paging.ts";
export { readInSlices } from "./schema/slices.ts";
export { type ChainProgress, type Progress, Storage } from "./storage.ts";
