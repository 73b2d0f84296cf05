export type { DevAccount } from "./accounts.ts";
export { type Devnet, type DevnetInfo, type DevnetOptions, startDevnet } from "./devnet.ts";
export { tierRegistry } from "./tier-registry.ts";
