import {
  type ChainLog,
  type ChainRpc,
  connectChain,
  FIRST_BLOCK,
  LogWatcher,
  OP_MAINNET_CHAIN_ID,
  REGISTRY_LOGS,
  toChainEvent,
} from "@lyman/chain";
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

type StartFollowing = (storage: Storage, ingest: Ingest) => Promise<ChainFollower>;

/** A chain so much shorter than Farcaster is old can only be a local one. */
function firstBlockOf(head: number): number {
  return head < FIRST_BLOCK / 2 ? 0 : FIRST_BLOCK;
}

/** Every local chain has OP Mainnet's id, so chains are told apart by the hash of an early block. */
async function checkSameChain(rpc: ChainRpc, head: number, storage: Storage, dataDir: string): Promise<void> {
  // A node that has pruned the block, or has not got to it, gets the benefit of the doubt.
  const hash = await rpc.blockHash(firstBlockOf(head) + 1).catch(() => undefined);
  if (hash && !(await storage.claimChain(Number(hash.slice(0, 14))))) {
    throw new SetupError(
      `the RPC at ${rpc.host} serves another chain than the one that filled ${dataDir}: ` +
        "use a new data directory, or keep a local chain with lyman dev --data-dir",
    );
  }
}

async function commitLogs(
  logs: ChainLog[],
  nextBlock: number | undefined,
  ingest: Ingest,
  logger: Logger,
): Promise<void> {
  const events = logs.flatMap((log) => toChainEvent(log) ?? []);
  for (const [index, refusal] of (await ingest.fromChain(events, nextBlock)).entries()) {
    if (!refusal || refusal.errCode === "bad_request.duplicate") continue;
    logger.warn({ block: events[index]?.blockNumber, reason: refusal.message }, "passed over a chain event");
  }
}

/** Checks the RPC first, so that a bad one fails the start before anything is made. */
export async function prepareChain(config: HubConfig, logger: Logger): Promise<StartFollowing> {
  const { l2RpcUrl, network, dataDir, l2Confirmations = DEFAULT_CONFIRMATIONS } = config;
  if (l2RpcUrl === undefined) {
    if (network === FarcasterNetwork.DEVNET) return async () => NO_CHAIN;
    throw new SetupError(`a hub on ${describeNetwork(network)} needs an OP Mainnet RPC: pass its URL with -l`);
  }
  const { rpc, head } = await connectChain(l2RpcUrl, OP_MAINNET_CHAIN_ID);

  return async (storage, ingest) => {
    await checkSameChain(rpc, head, storage, dataDir);
    const nextBlock = storage.chain.nextBlock() ?? config.l2FirstBlock ?? firstBlockOf(head);
    if (nextBlock > head + 1) logger.warn({ nextBlock, head }, "the RPC is behind this hub; it may still be syncing");
    return new LogWatcher({
      rpc,
      filter: REGISTRY_LOGS,
      nextBlock,
      confirmations: l2Confirmations,
      pollMs: isLoopback(new URL(l2RpcUrl).hostname) ? LOOPBACK_POLL_MS : POLL_MS,
      commit: (logs, cursor) => commitLogs(logs, cursor, ingest, logger),
      checkChain: async () => checkSameChain(rpc, await rpc.head(), storage, dataDir),
      logger,
    });
  };
}
