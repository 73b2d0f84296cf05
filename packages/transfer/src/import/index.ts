export { Bookmark } from "./bookmark.ts";
export { fileInput, openFileSource } from "./file-source.ts";
export { hubSource } from "./hub-source.ts";
export { type ImportJob, type ImportResult, runImport } from "./run-import.ts";
export type { Source } from "./source.ts";
export { openTarget } from "./target.ts";
