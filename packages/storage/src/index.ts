export { FORMAT_VERSION } from "./format.ts";
export type { Page, PageOptions } from "./paging.ts";
export type { Target } from "./sets/target.ts";
export { Storage, type StorageOptions } from "./storage.ts";
