export { hubPages, withStoppedHubPages } from "../pages/pages.ts";
export type { MessagePage } from "../pages/types.ts";
export { checkExportFile, writeExport } from "./write-export.ts";
