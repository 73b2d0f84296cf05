export { type FnamesConfig, startFnames } from "./fnames.ts";
export type { Transfer } from "./log.ts";
