import { connectChain, FIRST_BLOCK, LogWatcher, OP_MAINNET_CHAIN_ID, REGISTRY_LOGS, toChainEvent } from "@lyman/chain";
import { describeNetwork, FarcasterNetwork, isLoopback, type Logger, SetupError } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubConfig } from "./config.ts";
import type { Ingest } from "./ingest/ingest.ts";

export const DEFAULT_CONFIRMATIONS = 2;
/** OP Mainnet's block time. */
const POLL_MS = 2000;
/** A node on this machine charges nothing per request. */
const LOOPBACK_POLL_MS = 200;

export type ChainFollower = Pick<LogWatcher, "caughtUp" | "isCurrent" | "stop">;

/** For a hub that gets its chain events through the admin service. */
const NO_CHAIN: ChainFollower = { caughtUp: Promise.resolve(), isCurrent: true, stop: async () => {} };

/** Checks the RPC first, so that a bad one fails the start before anything is made. Gives what then starts the watcher. */
export async function prepareChain(
  config: HubConfig,
  logger: Logger,
): Promise<(storage: Storage, ingest: Ingest) => ChainFollower> {
  const { l2RpcUrl, network, l2Confirmations = DEFAULT_CONFIRMATIONS } = config;
  const isDevnet = network === FarcasterNetwork.DEVNET;
  if (l2RpcUrl === undefined) {
    if (isDevnet) return () => NO_CHAIN;
    throw new SetupError(`a hub on ${describeNetwork(network)} needs an OP Mainnet RPC: pass its URL with -l`);
  }
  const { rpc, head } = await connectChain(l2RpcUrl, OP_MAINNET_CHAIN_ID);
  // A chain that is shorter than Farcaster is old can only be a local one.
  const firstBlock = config.l2FirstBlock ?? (isDevnet && head < FIRST_BLOCK ? 0 : FIRST_BLOCK);

  return (storage, ingest) => {
    const nextBlock = storage.chain.nextBlock() ?? firstBlock;
    if (nextBlock > head + 1) {
      logger.warn({ nextBlock, head }, "the RPC is behind this hub: it is still syncing, or it serves another chain");
    }
    return new LogWatcher({
      rpc,
      filter: REGISTRY_LOGS,
      nextBlock,
      confirmations: l2Confirmations,
      pollMs: isLoopback(new URL(l2RpcUrl).hostname) ? LOOPBACK_POLL_MS : POLL_MS,
      logger,
      async commit(logs, cursor) {
        const events = logs.flatMap((log) => toChainEvent(log) ?? []);
        for (const [index, refusal] of (await ingest.fromChain(events, cursor)).entries()) {
          if (!refusal || refusal.errCode === "bad_request.duplicate") continue;
          logger.warn({ block: events[index]?.blockNumber, reason: refusal.message }, "passed over a chain event");
        }
      },
    });
  };
}
