import { setImmediate } from "node:timers/promises";
import {
  type BlockId,
  type ChainConnection,
  type ChainLog,
  type ChainRpc,
  type LogFilter,
  LogSearch,
  type LogStore,
  LogWatcher,
  type MinedLog,
  type Reading,
  type RegistryName,
  registryLogs,
  toChainEvent,
} from "@lyman/chain";
import { type Clock, type Logger, messageOf } from "@lyman/common";
import { MAX_FID, type OnChainEvent, OnChainEventType } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSettings } from "../config/config.ts";
import { registryAddresses } from "./sources.ts";

/** The block time of OP Mainnet and of Base. */
const POLL_MS = 2000;

const REGISTRY_OF_TYPE: Partial<Record<OnChainEventType, RegistryName>> = {
  [OnChainEventType.EVENT_TYPE_ID_REGISTER]: "id",
  [OnChainEventType.EVENT_TYPE_SIGNER]: "key",
  [OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED]: "key",
  [OnChainEventType.EVENT_TYPE_STORAGE_RENT]: "storage",
  [OnChainEventType.EVENT_TYPE_TIER_PURCHASE]: "tier",
};

export interface WatchOptions {
  settings: HubSettings;
  storage: Storage;
  ingest: { fromChain: Storage["mergeChainEvents"] };
  clock: Clock;
  logger: Logger;
  /** By default the block time, or less for a chain on this machine. */
  pollMs?: number;
}

interface Watch {
  cursor: "nextChainBlock" | "nextBaseBlock";
  firstBlock: number;
  registries: readonly RegistryName[];
  checkChain?(rpc: ChainRpc): Promise<void>;
}

/** Watches one chain, and merges its events into the hub's storage. */
export class WatchedChain implements LogStore {
  readonly connection: ChainConnection;
  readonly filter: LogFilter;
  readonly firstBlock: number;
  readonly watcher: LogWatcher;
  readonly #watch: Watch;
  readonly #options: WatchOptions;
  #committing: Promise<unknown> | undefined;

  constructor(connection: ChainConnection, watch: Watch, options: WatchOptions) {
    const { rpcs, head, chainId } = connection;
    const { storage, settings, clock, logger } = options;
    this.connection = connection;
    this.filter = registryLogs(watch.registries, registryAddresses(settings));
    this.firstBlock = watch.firstBlock;
    this.#watch = watch;
    this.#options = options;
    const nextBlock = storage.cursor(watch.cursor) ?? watch.firstBlock;
    if (nextBlock > head + 1)
      logger.warn({ chainId, nextBlock, head }, "the RPC is behind this hub; it may still be syncing");
    this.watcher = new LogWatcher({
      rpcs,
      filter: this.filter,
      nextBlock,
      confirmations: settings.l2Confirmations,
      maxBlocks: settings.l2ChunkSize,
      pollMs: options.pollMs ?? settings.l2PollInterval ?? rpcs.pollMs(POLL_MS),
      commit: async (reading) => {
        this.#committing = this.#commit(reading);
        await this.#committing.finally(() => {
          this.#committing = undefined;
        });
      },
      recentBlocks: () => storage.recentBlocks.hashes(chainId),
      checkChain: watch.checkChain,
      snapshots: settings.snapshots,
      clock,
      logger,
    });
  }

  eventOf(log: ChainLog): OnChainEvent | undefined {
    return toChainEvent(log, this.connection.chainId, registryAddresses(this.#options.settings));
  }

  hasEventsOfType(type: OnChainEventType): boolean {
    return this.#watch.registries.some((name) => name === REGISTRY_OF_TYPE[type]);
  }

  hasRead(block: number): boolean {
    return this.firstBlock <= block && block <= (this.tip()?.number ?? -1);
  }

  tip(): BlockId | undefined {
    return this.watcher.tip;
  }

  /** Storage shows a commit before the watcher moves its tip. Once this resolves, `tip` matches storage. */
  async waitForCommit(): Promise<void> {
    while (this.#committing) await this.#committing.catch(() => {}).then(() => setImmediate());
  }

  lacks(log: MinedLog): boolean {
    const event = this.eventOf({ ...log, timestamp: 0 });
    // An event whose fid is out of range is never stored, so it does not count as missed.
    if (!event || event.fid > MAX_FID) return false;
    const isStorable = event.fid > 0 || event.type === OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED;
    return isStorable && !this.#options.storage.chain.hasEvent(event);
  }

  add(logs: ChainLog[]): Promise<number> {
    return this.#commit({ logs, blocks: [] });
  }

  /** Rereads a block from each node in turn. Resolves to true if a node had an event that the hub had missed. */
  async rereadBlock(block: number): Promise<boolean> {
    const { rpcs, chainId } = this.connection;
    const { logger } = this.#options;
    for (const rpc of rpcs.nodes) {
      const search = new LogSearch(this, this.filter, [{ from: block, to: block }], 1);
      await rpcs
        .checkChainId(rpc)
        .then(() => search.step(rpc))
        .catch((error) =>
          logger.debug({ rpc: rpc.host, block, reason: messageOf(error) }, "reading a block again failed"),
        );
      if (search.stored === 0) continue;
      const events = search.stored;
      logger.info({ chainId, block, events }, "read chain events that a peer had and this hub had missed");
      return true;
    }
    return false;
  }

  /** Resolves to the number of events that were new. */
  async #commit({ logs, blocks, replacesFrom }: Reading): Promise<number> {
    const { ingest, logger } = this.#options;
    const { cursor } = this.#watch;
    const { chainId } = this.connection;
    const events = logs.flatMap((log) => this.eventOf(log) ?? []);
    const last = blocks.at(-1);
    const lastBlockTime = cursor === "nextChainBlock" ? last?.timestamp : undefined;
    const progress = last && { [cursor]: last.number + 1, lastBlockTime };
    const rejections = await ingest.fromChain(events, progress, { chainId, blocks, replacesFrom });
    for (const [index, rejection] of rejections.entries()) {
      if (!rejection || rejection.errCode === "bad_request.duplicate") continue;
      logger.warn({ block: events[index]?.blockNumber, reason: rejection.message }, "skipped a chain event");
    }
    return events.length - rejections.filter(Boolean).length;
  }
}
