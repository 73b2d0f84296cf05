export * from "./chains.ts";
export { type ChainConnection, connectChain } from "./connect.ts";
export { Contracts } from "./contracts.ts";
export { BASENAME_REGISTRY, chainOfName, ENS_REGISTRY, resolveName } from "./ens.ts";
export { type FnameClaim, fnameClaimDigest } from "./fname-claim.ts";
export { FnameRegistry, type TransferFilter } from "./fname-registry.ts";
export { notedRegistry, registryNote } from "./local-registry.ts";
export { checkHasBlock, LogSearch, type LogStore } from "./log-search.ts";
export { LogWatcher, type Reading } from "./log-watcher.ts";
export { findPrunedLogs, lacksReceipts } from "./old-logs.ts";
export type { BlockSpan, ChainLog } from "./read-logs.ts";
export {
  FIRST_BASE_BLOCK,
  FIRST_BLOCK,
  type FidEventKind,
  fidLogs,
  firstBlockOf,
  type RegistryAddresses,
  type RegistryName,
  registryLogs,
  rentedUnitsIn,
  TIER_REGISTRY_ADDRESS,
  toChainEvent,
} from "./registries.ts";
export { RegistryState } from "./registry-state.ts";
export type { BlockId, ChainRpc, ContractCall, LogFilter, MinedLog } from "./rpc.ts";
export type { RpcPool } from "./rpc-pool.ts";
export * from "./which-chain.ts";
