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
import { runPeriodically } from "@lyman/common/periodic";
import { describeNetwork, FarcasterNetwork, invalidParam } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSettings } from "../config/config.ts";

const ETHEREUM_PROBE_MS = 10_000;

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

/** Estimates a chain's length from what an earlier run has stored. Undefined if the hub has never followed OP Mainnet. */
function knownHeadOf(chainId: number, { l2ChainId }: HubSettings, storage: Storage): number | undefined {
  const opHead = storage.cursor("nextChainBlock") ?? storage.cursor("firstChainBlock");
  if (chainId === l2ChainId) return opHead;
  // The head only tells a real chain from a local one, and beside a real OP Mainnet the other chains are real too.
  return (chainId === BASE_CHAIN_ID ? storage.cursor("nextBaseBlock") : undefined) ?? opHead ?? 0;
}

/**
 * Connects to each server. At a hub's first start, one that does not answer is an error, since its URL may be wrong.
 * @param storage The database of a hub that has run before, which starts even if a server is down.
 */
export async function connectSources(settings: HubSettings, logger: Logger, storage?: Storage): Promise<Sources> {
  const connections = await Promise.all(
    namedChains(settings).map(({ urls, chainId, authorization }) =>
      connectChain(urls, chainId, logger, {
        authorization,
        knownHead: storage && knownHeadOf(chainId, settings, storage),
      }),
    ),
  );
  const chains = new Map(connections.map((connection) => [connection.chainId, connection]));
  const devChain = settings.network === FarcasterNetwork.DEVNET ? chains.get(settings.l2ChainId) : undefined;
  const fnameServerUrl = settings.fnameServerUrl ?? (devChain && (await notedRegistry(devChain)));
  if (fnameServerUrl !== settings.fnameServerUrl)
    logger.info({ url: fnameServerUrl }, "following the fname registry of lyman dev");
  return {
    chains,
    fnames: fnameServerUrl === undefined ? undefined : await FnameRegistry.connect(fnameServerUrl, logger, !!storage),
  };
}

/** No watcher polls Ethereum, so after a failure this asks until it answers again. Returns the function that stops it. */
export function probeEthereum({ chains }: Sources, logger: Logger): () => Promise<void> {
  const rpcs = chains.get(ETHEREUM_CHAIN_ID)?.rpcs;
  if (!rpcs) return async () => {};
  const probe = async (): Promise<unknown> => rpcs.isFailing && rpcs.check();
  return runPeriodically("reaching Ethereum", rpcs.pollMs(ETHEREUM_PROBE_MS), logger, probe);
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
