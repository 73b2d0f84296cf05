export { connectChain } from "./connect.ts";
export { type ChainLog, LogWatcher, type WatcherOptions } from "./log-watcher.ts";
export { FIRST_BLOCK, OP_MAINNET_CHAIN_ID, REGISTRY_LOGS, toChainEvent } from "./registries.ts";
export type { ChainRpc, LogFilter } from "./rpc.ts";
