export * from "./chains.ts";
export { BASENAME_REGISTRY, chainOfName, ENS_REGISTRY, resolveName, UNIVERSAL_RESOLVER } from "./ens.ts";
export { type FnameClaim, fnameClaimDigest } from "./fnames/fname-claim.ts";
export { FnameRegistry, type TransferFilter } from "./fnames/fname-registry.ts";
export { notedRegistry, registryNote } from "./fnames/local-registry.ts";
export { Contracts, connectContracts } from "./registries/contracts.ts";
export {
  FIRST_BASE_BLOCK,
  type FidEventKind,
  fidLogs,
  firstBlockOf,
  type RegistryAddresses,
  type RegistryName,
  registryLogs,
  rentedUnitsIn,
  TIER_REGISTRY_ADDRESS,
  toChainEvent,
} from "./registries/registries.ts";
export { RegistryState } from "./registries/registry-state.ts";
export { type ChainConnection, connectChain } from "./rpc/connect.ts";
export type { BlockId, ChainLog, ChainRpc, ContractCall, LogFilter, MinedLog } from "./rpc/rpc.ts";
export type { RpcPool } from "./rpc/rpc-pool.ts";
export { checkHasBlock, LogSearch, type LogStore } from "./watcher/log-search.ts";
export { LogWatcher, type Reading } from "./watcher/log-watcher.ts";
export { findPrunedLogs, lacksReceipts } from "./watcher/old-logs.ts";
export type { BlockSpan } from "./watcher/read-logs.ts";
export * from "./watcher/which-chain.ts";
