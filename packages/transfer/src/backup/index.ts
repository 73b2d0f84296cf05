export { totalBytes } from "./checksums.ts";
export type { Manifest } from "./manifest.ts";
export { restoreBackup } from "./restore.ts";
export { takeBackup } from "./take.ts";
export { openBackup, verifyBackup } from "./verify.ts";
