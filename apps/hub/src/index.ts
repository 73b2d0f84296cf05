export { DEFAULT_SETTINGS } from "./config/defaults.ts";
export { diagnose } from "./doctor/diagnose.ts";
export type { Finding } from "./doctor/finding.ts";
export { type Hub, startHub } from "./hub.ts";
export { copyForFork } from "./mirror/fork.ts";
export { startMirror } from "./mirror/mirror.ts";
