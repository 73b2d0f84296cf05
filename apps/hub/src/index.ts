export type { HubConfig } from "./config.ts";
export { DEFAULT_SETTINGS } from "./defaults.ts";
export { diagnose } from "./doctor/diagnose.ts";
export type { Finding } from "./doctor/finding.ts";
export { type Hub, startHub } from "./hub.ts";
