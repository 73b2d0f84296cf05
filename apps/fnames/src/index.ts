export { startFnames } from "./fnames.ts";
export type { Transfer } from "./log.ts";
export { RESERVED_NAMES } from "./reserved.ts";
