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
import {
  describeNetwork,
  FarcasterNetwork,
  HubError,
  isLoopback,
  type Logger,
  messageOf,
  SetupError,
} from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSettings } from "./config.ts";
import type { Ingest } from "./ingest/ingest.ts";

/** OP Mainnet's block time. */
const POLL_MS = 2000;
/** A node on this machine charges nothing per request. */
const LOOPBACK_POLL_MS = 200;

export interface ChainFollower extends Pick<LogWatcher, "caughtUp" | "isCurrent" | "stop"> {
  /** Starts reading past logs again: those of some blocks, or of one fid. Throws a refusal if it cannot. */
  reread(wanted: { from?: number; to?: number; fid?: number }): void;
}

/** For a hub that gets its chain events through the admin service. */
const NO_CHAIN: ChainFollower = {
  caughtUp: Promise.resolve(),
  isCurrent: true,
  stop: async () => {},
  reread() {
    throw new HubError("bad_request", "this hub reads no chain: start it with -l");
  },
};

function followerOf(watcher: LogWatcher, firstBlock: number, logger: Logger): ChainFollower {
  let isRereading = false;
  return {
    caughtUp: watcher.caughtUp,
    get isCurrent() {
      return watcher.isCurrent;
    },
    stop: () => watcher.stop(),
    reread({ from = 0, to = Number.POSITIVE_INFINITY, fid }) {
      if (isRereading) throw new HubError("unavailable", "the hub is still reading logs for an earlier retry");
      isRereading = true;
      watcher
        .reread(Math.max(from, firstBlock), to, (log) => !fid || toChainEvent({ ...log, timestamp: 0 })?.fid === fid)
        .then(() => logger.info({ from, to, fid }, "finished reading logs again"))
        .catch((error) => logger.warn({ from, to, fid, reason: messageOf(error) }, "reading logs again failed"))
        .finally(() => {
          isRereading = false;
        });
    },
  };
}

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
export async function prepareChain(config: HubSettings, logger: Logger): Promise<StartFollowing> {
  const { l2RpcUrl, network, dataDir, l2Confirmations } = config;
  if (l2RpcUrl === undefined) {
    if (network === FarcasterNetwork.DEVNET) return async () => NO_CHAIN;
    throw new SetupError(`a hub on ${describeNetwork(network)} needs an OP Mainnet RPC: pass its URL with -l`);
  }
  const { rpc, head } = await connectChain(l2RpcUrl, OP_MAINNET_CHAIN_ID);

  return async (storage, ingest) => {
    await checkSameChain(rpc, head, storage, dataDir);
    const nextBlock = storage.chain.nextBlock() ?? config.l2FirstBlock ?? firstBlockOf(head);
    if (nextBlock > head + 1) logger.warn({ nextBlock, head }, "the RPC is behind this hub; it may still be syncing");
    const watcher = new LogWatcher({
      rpc,
      filter: REGISTRY_LOGS,
      nextBlock,
      confirmations: l2Confirmations,
      pollMs: isLoopback(new URL(l2RpcUrl).hostname) ? LOOPBACK_POLL_MS : POLL_MS,
      commit: (logs, cursor) => commitLogs(logs, cursor, ingest, logger),
      checkChain: async () => checkSameChain(rpc, await rpc.head(), storage, dataDir),
      logger,
    });
    return followerOf(watcher, firstBlockOf(head), logger);
  };
}
