import {
  BASE_CHAIN_ID,
  type ChainConnection,
  connectChain,
  ETHEREUM_CHAIN_ID,
  FnameRegistry,
  notedRegistry,
  OP_MAINNET_CHAIN_ID,
  type RegistryAddresses,
  type RpcPool,
} from "@lyman/chain";
import { type Logger, SetupError } from "@lyman/common";
import { describeNetwork, FarcasterNetwork, invalidParam } from "@lyman/protocol";
import type { HubSettings } from "../config/config.ts";

const CHAINS = [
  { id: OP_MAINNET_CHAIN_ID, name: "OP Mainnet", setting: "l2RpcUrl", flag: "-l (--l2-rpc-url)" },
  { id: ETHEREUM_CHAIN_ID, name: "Ethereum", setting: "ethMainnetRpcUrl", flag: "-m (--eth-mainnet-rpc-url)" },
  { id: BASE_CHAIN_ID, name: "Base", setting: "baseRpcUrl", flag: "--base-rpc-url" },
] as const;

/** The servers that the operator named. A hub contacts no others. */
export interface Sources {
  /** By chain id. */
  chains: ReadonlyMap<number, ChainConnection>;
  fnames?: FnameRegistry;
}

export interface NamedChain {
  name: string;
  flag: string;
  chainId: number;
  /** The URL and its fallbacks, separated by commas. */
  urls: string;
  authorization?: string;
}

/** Returns the chains for which the operator gave an RPC. Throws if the network needs one that is missing. */
export function namedChains(settings: HubSettings): NamedChain[] {
  const { network, l2RpcUrl, l2ChainId, l2RpcAuthorizationHeader } = settings;
  if (l2RpcUrl === undefined && network !== FarcasterNetwork.DEVNET) {
    throw new SetupError(`a hub on ${describeNetwork(network)} needs an OP Mainnet RPC: pass its URL with -l`);
  }
  const [, ...others] = CHAINS;
  const taken = others.find(({ id }) => id === l2ChainId);
  if (taken)
    throw new SetupError(`--l2-chain-id cannot be ${taken.id}: the hub reads ${taken.name} through ${taken.flag}`);
  return CHAINS.flatMap(({ id, name, flag, setting }) => {
    const urls = settings[setting];
    if (urls === undefined) return [];
    return setting === "l2RpcUrl"
      ? { name, flag, urls, chainId: l2ChainId, authorization: l2RpcAuthorizationHeader }
      : { name, flag, urls, chainId: id };
  });
}

export function registryAddresses(settings: HubSettings): RegistryAddresses {
  const { l2IdRegistryAddress: id, l2KeyRegistryAddress: key, l2StorageRegistryAddress: storage } = settings;
  return { id, key, storage };
}

/** Connects to each server, so that a bad URL fails the start before anything is written to disk. */
export async function connectSources(settings: HubSettings, logger: Logger): Promise<Sources> {
  const chains = new Map<number, ChainConnection>();
  for (const { urls, chainId, authorization } of namedChains(settings)) {
    chains.set(chainId, await connectChain(urls, chainId, logger, { authorization }));
  }
  const devChain = settings.network === FarcasterNetwork.DEVNET ? chains.get(settings.l2ChainId) : undefined;
  const fnameServerUrl = settings.fnameServerUrl ?? (devChain && (await notedRegistry(devChain)));
  if (fnameServerUrl !== settings.fnameServerUrl)
    logger.info({ url: fnameServerUrl }, "following the fname registry of lyman dev");
  return {
    chains,
    fnames: fnameServerUrl === undefined ? undefined : await FnameRegistry.connect(fnameServerUrl, logger),
  };
}

export async function closeSources({ chains, fnames }: Sources): Promise<void> {
  for (const { rpcs } of chains.values()) rpcs.close();
  await fnames?.stop();
}

/** If the hub has no RPC for the chain, throws an error that names the flag to set. */
export function rpcsFor({ chains }: Sources, chainId: number): RpcPool {
  const rpcs = chains.get(chainId)?.rpcs;
  if (rpcs) return rpcs;
  const chain = CHAINS.find(({ id }) => id === chainId);
  const known = CHAINS.map(({ id, flag }) => `${id} with ${flag}`).join(", ");
  throw invalidParam(
    chain
      ? `this hub has no ${chain.name} RPC to check that with: start it with ${chain.flag}`
      : `a hub cannot check chain ${chainId}, only ${known}`,
  );
}
