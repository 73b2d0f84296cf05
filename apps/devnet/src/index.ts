export type { DevAccount } from "./accounts.ts";
export { startDevnet } from "./devnet.ts";
export { tierRegistry } from "./tier-registry.ts";
export type { Devnet, DevnetInfo, DevnetOptions, ForkOptions, SignerToApprove, UserOptions } from "./types.ts";
