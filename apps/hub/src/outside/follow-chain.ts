import {
  BASE_CHAIN_ID,
  type ChainConnection,
  type ChainRpc,
  checkSameChain,
  FIRST_BASE_BLOCK,
  firstBlockOf,
  firstL2BlockOf,
  LogWatcher,
  type Reading,
  type RegistryAddresses,
  type RegistryName,
  registryLogs,
  toChainEvent,
} from "@lyman/chain";
import { type ChainStatus, type Clock, HubError, type Logger, messageOf } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSettings } from "../config.ts";
import type { Ingest } from "../ingest/ingest.ts";
import type { Sources } from "./sources.ts";

/** The block time of both chains. */
const POLL_MS = 2000;

export interface ChainFollower {
  /** Resolves the first time that every confirmed block has been read. */
  caughtUp: Promise<unknown>;
  /** Whether the hub knows of every confirmed rent. */
  isCurrent(): boolean;
  status(): ChainStatus[];
  /** Starts reading OP Mainnet's logs again: those of some blocks, or of one fid. Throws a refusal if it cannot. */
  reread(wanted: { from?: number; to?: number; fid?: number }): void;
  stop(): Promise<unknown>;
}

export interface FollowOptions {
  settings: HubSettings;
  storage: Storage;
  ingest: Ingest;
  clock: Clock;
  logger: Logger;
  /** By default the block time, or less for a chain on this machine. */
  pollMs?: number;
}

function registryAddresses(settings: HubSettings): RegistryAddresses {
  const { l2IdRegistryAddress: id, l2KeyRegistryAddress: key, l2StorageRegistryAddress: storage } = settings;
  return { id, key, storage };
}

async function commitReading(
  { logs, blocks, replacesFrom }: Reading,
  chainId: number,
  cursor: Watch["cursor"],
  { settings, ingest, logger }: FollowOptions,
): Promise<void> {
  const events = logs.flatMap((log) => toChainEvent(log, chainId, registryAddresses(settings)) ?? []);
  const last = blocks.at(-1);
  const lastBlockTime = cursor === "nextChainBlock" ? last?.timestamp : undefined;
  const progress = last && { [cursor]: last.number + 1, lastBlockTime };
  const refusals = await ingest.fromChain(events, progress, { chainId, blocks, replacesFrom });
  for (const [index, refusal] of refusals.entries()) {
    if (!refusal || refusal.errCode === "bad_request.duplicate") continue;
    logger.warn({ block: events[index]?.blockNumber, reason: refusal.message }, "passed over a chain event");
  }
}

interface Watch {
  cursor: "nextChainBlock" | "nextBaseBlock";
  firstBlock: number;
  registries: readonly RegistryName[];
  checkChain?(rpc: ChainRpc): Promise<void>;
}

function watch(
  { rpcs, head, chainId }: ChainConnection,
  { cursor, firstBlock, registries, checkChain }: Watch,
  options: FollowOptions,
): LogWatcher {
  const { storage, settings, clock, logger } = options;
  const nextBlock = storage.cursor(cursor) ?? firstBlock;
  if (nextBlock > head + 1)
    logger.warn({ chainId, nextBlock, head }, "the RPC is behind this hub; it may still be syncing");
  return new LogWatcher({
    rpcs,
    filter: registryLogs(registries, registryAddresses(settings)),
    nextBlock,
    confirmations: settings.l2Confirmations,
    maxBlocks: settings.l2ChunkSize,
    pollMs: options.pollMs ?? rpcs.pollMs(POLL_MS),
    commit: (reading) => commitReading(reading, chainId, cursor, options),
    recentBlocks: () => storage.recentBlocks.hashes(chainId),
    checkChain,
    clock,
    logger,
  });
}

async function watchOpMainnet(
  connection: ChainConnection,
  hasBase: boolean,
  options: FollowOptions,
): Promise<LogWatcher> {
  const checkChain = (rpc: ChainRpc): Promise<void> =>
    checkSameChain(rpc, connection, options.settings.dataDir, (fingerprint) => options.storage.claimChain(fingerprint));
  for (const rpc of connection.reached) await checkChain(rpc);
  const isLocal = firstL2BlockOf(connection) === 0;
  if (!isLocal && !hasBase) {
    options.logger.warn({}, "without --base-rpc-url this hub knows of nobody's Pro, and refuses what needs it");
  }
  return watch(
    connection,
    {
      cursor: "nextChainBlock",
      firstBlock: options.settings.l2FirstBlock ?? firstL2BlockOf(connection),
      // A local chain stands in for Base too.
      registries: isLocal && !hasBase ? ["id", "key", "storage", "tier"] : ["id", "key", "storage"],
      checkChain,
    },
    options,
  );
}

/** Watches the chains for which there is an RPC. Without any, chain events come through the admin service. */
export async function followChains({ chains }: Sources, options: FollowOptions): Promise<ChainFollower> {
  const { settings, logger } = options;
  const [op, base] = [chains.get(settings.l2ChainId), chains.get(BASE_CHAIN_ID)];
  const opWatcher = op && (await watchOpMainnet(op, !!base, options));
  const firstBaseBlock = firstBlockOf(base?.head ?? 0, FIRST_BASE_BLOCK);
  const baseWatcher =
    base && watch(base, { cursor: "nextBaseBlock", firstBlock: firstBaseBlock, registries: ["tier"] }, options);
  let isRereading = false;

  return {
    caughtUp: Promise.all([opWatcher?.caughtUp, baseWatcher?.caughtUp]),
    isCurrent: () => opWatcher?.isCurrent ?? true,
    status: () => [
      ...(opWatcher ? [{ ...opWatcher.status, chainId: op.chainId, isLocal: firstL2BlockOf(op) === 0 }] : []),
      ...(baseWatcher ? [{ ...baseWatcher.status, chainId: base.chainId, isLocal: firstBaseBlock === 0 }] : []),
    ],
    stop: () => Promise.all([opWatcher?.stop(), baseWatcher?.stop()]),
    reread({ from = 0, to = Number.POSITIVE_INFINITY, fid }) {
      if (!opWatcher) throw new HubError("bad_request", "this hub reads no chain: start it with -l");
      if (isRereading) throw new HubError("unavailable", "the hub is still reading logs for an earlier retry");
      isRereading = true;
      const start = Math.max(from, firstL2BlockOf(op));
      opWatcher
        .reread(start, to, (log) => !fid || toChainEvent(log, op.chainId, registryAddresses(settings))?.fid === fid)
        .then(() => logger.info({ from, to, fid }, "finished reading logs again"))
        .catch((error) => logger.warn({ from, to, fid, reason: messageOf(error) }, "reading logs again failed"))
        .finally(() => {
          isRereading = false;
        });
    },
  };
}
