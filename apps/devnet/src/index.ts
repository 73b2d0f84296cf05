export type { DevAccount } from "./accounts.ts";
export type { SignerToApprove } from "./approvals.ts";
export { type Devnet, type DevnetInfo, type DevnetOptions, startDevnet } from "./devnet.ts";
export { tierRegistry } from "./tier-registry.ts";
export type { UserOptions } from "./users.ts";
