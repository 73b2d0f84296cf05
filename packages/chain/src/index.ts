export * from "./chains.ts";
export { type ChainConnection, connectChain } from "./connect.ts";
export { Contracts } from "./contracts.ts";
export { BASENAME_REGISTRY, chainOfName, ENS_REGISTRY, resolveName } from "./ens.ts";
export { type FnameClaim, fnameClaimDigest } from "./fname-claim.ts";
export { FnameRegistry, type TransferFilter } from "./fname-registry.ts";
export { notedRegistry, registryNote } from "./local-registry.ts";
export { LogWatcher, type Reading } from "./log-watcher.ts";
export type { ChainLog } from "./range-reader.ts";
export {
  FIRST_BASE_BLOCK,
  FIRST_BLOCK,
  firstBlockOf,
  type RegistryAddresses,
  type RegistryName,
  registryLogs,
  TIER_REGISTRY_ADDRESS,
  toChainEvent,
} from "./registries.ts";
export type { ChainRpc, ContractCall } from "./rpc.ts";
export type { RpcPool } from "./rpc-pool.ts";
export * from "./which-chain.ts";
