import {
  BASE_CHAIN_ID,
  type ChainConnection,
  connectChain,
  ETHEREUM_CHAIN_ID,
  FnameRegistry,
  OP_MAINNET_CHAIN_ID,
  type RpcPool,
} from "@lyman/chain";
import { describeNetwork, FarcasterNetwork, invalidParam, type Logger, SetupError } from "@lyman/protocol";
import type { HubConfig } from "../config.ts";

const CHAINS = [
  { id: OP_MAINNET_CHAIN_ID, name: "OP Mainnet", setting: "l2RpcUrl", flag: "-l (--l2-rpc-url)" },
  { id: ETHEREUM_CHAIN_ID, name: "Ethereum", setting: "ethMainnetRpcUrl", flag: "-m (--eth-mainnet-rpc-url)" },
  { id: BASE_CHAIN_ID, name: "Base", setting: "baseRpcUrl", flag: "--base-rpc-url" },
] as const;

/** The servers that the operator named. A hub asks no others. */
export interface Sources {
  /** By chain id. */
  chains: ReadonlyMap<number, ChainConnection>;
  fnames?: FnameRegistry;
}

/** Makes sure that each one answers, so that a bad URL fails the start before anything is made. */
export async function connectSources(config: HubConfig, logger: Logger): Promise<Sources> {
  const { network, l2RpcUrl, fnameServerUrl } = config;
  if (l2RpcUrl === undefined && network !== FarcasterNetwork.DEVNET) {
    throw new SetupError(`a hub on ${describeNetwork(network)} needs an OP Mainnet RPC: pass its URL with -l`);
  }
  const chains = new Map<number, ChainConnection>();
  for (const { id, setting } of CHAINS) {
    const url = config[setting];
    if (url !== undefined) chains.set(id, await connectChain(url, id, logger));
  }
  return {
    chains,
    fnames: fnameServerUrl === undefined ? undefined : await FnameRegistry.connect(fnameServerUrl, logger),
  };
}

export async function closeSources({ chains, fnames }: Sources): Promise<void> {
  for (const { rpcs } of chains.values()) rpcs.close();
  await fnames?.stop();
}

/** Throws a refusal that names the flag to set. */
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
