import { setTimeout } from "node:timers/promises";
import {
  BASE_CHAIN_ID,
  type ChainConnection,
  type ChainRpc,
  checkSameChain,
  FIRST_BASE_BLOCK,
  firstBlockOf,
  firstL2BlockOf,
} from "@lyman/chain";
import { messageOf, type StartMeter } from "@lyman/common";
import { startJob } from "@lyman/common/snapshots";
import { type ChainEventLocation, type ChainStatus, HubError } from "@lyman/protocol";
import { type AuditPace, ChainAudit, LOOPBACK_PACE, REMOTE_PACE } from "./audit/audit.ts";
import { registryAddresses, type Sources } from "./sources.ts";
import { WatchedChain, type WatchOptions } from "./watched-chain.ts";

/** How long readiness waits for the audit's first check of the counters, so that a slow RPC cannot block readiness. */
const FIRST_AUDIT_WAIT_MS = 3000;
const METER_UPDATE_MS = 250;
const NOT_AUDITED = { missing: "", isMissingConfirmed: false, countersMatchedAt: 0 };

export interface ChainFollower {
  /** Resolves the first time that every confirmed block has been read. */
  caughtUp: Promise<unknown>;
  /** Undefined if the hub reads no chain. */
  readonly audit: ChainAudit | undefined;
  /** Whether the hub has read every confirmed block of OP Mainnet. */
  isCurrent(): boolean;
  status(): ChainStatus[];
  /** Starts rereading OP Mainnet's logs for a block range or an fid. Throws without an RPC, or during a reread. */
  reread(wanted: { from?: number; to?: number; fid?: number }): void;
  /** Whether the hub has read the event's block, on the chain that emits events of that type. */
  hasReadBlockOf(event: ChainEventLocation): boolean;
  /** Rereads the event's block from each node in turn. Resolves to true if that found a missed event. */
  rereadBlockOf(event: ChainEventLocation): Promise<boolean>;
  stop(): Promise<unknown>;
}

interface FollowOptions extends WatchOptions {
  /** The default depends on whether the RPC is on this machine. */
  auditPace?: AuditPace;
}

/** Returns the block at which this database began, so that the audit does not report earlier events as missed. */
async function firstBlockOfData(connection: ChainConnection, { storage, settings }: FollowOptions): Promise<number> {
  const firstChainBlock = settings.l2FirstBlock ?? firstL2BlockOf(connection);
  if (storage.cursor("nextChainBlock") === undefined) await storage.saveCursors({ firstChainBlock });
  return storage.cursor("firstChainBlock") ?? firstChainBlock;
}

async function watchOpMainnet(
  connection: ChainConnection,
  hasBase: boolean,
  options: FollowOptions,
): Promise<WatchedChain> {
  const checkChain = (rpc: ChainRpc): Promise<void> =>
    checkSameChain(rpc, connection, options.settings.dataDir, (fingerprint) => options.storage.claimChain(fingerprint));
  for (const rpc of connection.reached) await checkChain(rpc);
  const isLocal = firstL2BlockOf(connection) === 0;
  if (!isLocal && !hasBase) {
    options.logger.warn({}, "without --base-rpc-url this hub knows of nobody's Pro, and rejects messages that need it");
  }
  return new WatchedChain(
    connection,
    {
      cursor: "nextChainBlock",
      firstBlock: await firstBlockOfData(connection, options),
      // A local chain also has the tier registry, which is otherwise on Base.
      registries: isLocal && !hasBase ? ["id", "key", "storage", "tier"] : ["id", "key", "storage"],
      checkChain,
    },
    options,
  );
}

function auditOf(chain: WatchedChain, { storage, settings, clock, logger, auditPace }: FollowOptions): ChainAudit {
  const { connection, watcher, filter, firstBlock } = chain;
  const { rpcs } = connection;
  const isPartial = firstBlock > firstL2BlockOf(connection);
  return new ChainAudit({
    history: { storage, addresses: registryAddresses(settings), filter, firstBlock, isPartial },
    rpcs,
    store: chain,
    isCurrent: () => watcher.isCurrent,
    maxBlocks: settings.l2ChunkSize,
    pace: auditPace ?? (rpcs.isLoopback ? LOOPBACK_PACE : REMOTE_PACE),
    clock,
    logger,
  });
}

/** Watches the chains for which there is an RPC. Without any, chain events come through the admin service. */
export async function followChains({ chains }: Sources, options: FollowOptions): Promise<ChainFollower> {
  const { settings, logger } = options;
  const [opRpc, baseRpc] = [chains.get(settings.l2ChainId), chains.get(BASE_CHAIN_ID)];
  const op = opRpc && (await watchOpMainnet(opRpc, !!baseRpc, options));
  const firstBlock = firstBlockOf(baseRpc?.head ?? 0, FIRST_BASE_BLOCK);
  const base =
    baseRpc && new WatchedChain(baseRpc, { cursor: "nextBaseBlock", firstBlock, registries: ["tier"] }, options);
  let audit: ChainAudit | undefined;
  const stopAudit = startJob(settings, (isRestart) => {
    audit = op && auditOf(op, options);
    if (isRestart) void audit?.start();
    return () => audit?.stop();
  });
  let [isRereading, isAudited] = [false, false];
  const audited = op?.watcher.caughtUp.then(async () => {
    await Promise.race([audit?.start(), setTimeout(FIRST_AUDIT_WAIT_MS, undefined, { ref: false })]);
    isAudited = true;
  });
  const chainOf = ({ type }: ChainEventLocation): WatchedChain | undefined =>
    [op, base].find((chain) => chain?.hasEventsOfType(type));

  function status(): ChainStatus[] {
    const statuses: ChainStatus[] = [];
    if (op && audit) {
      const { connection, watcher } = op;
      const [currentAt, isLocal] = [isAudited ? watcher.status.currentAt : 0, firstL2BlockOf(connection) === 0];
      statuses.push({ ...watcher.status, ...audit.status, currentAt, chainId: connection.chainId, isLocal });
    }
    if (base)
      statuses.push({ ...base.watcher.status, ...NOT_AUDITED, chainId: BASE_CHAIN_ID, isLocal: firstBlock === 0 });
    return statuses;
  }

  return {
    caughtUp: Promise.all([audited, base?.watcher.caughtUp]),
    get audit() {
      return audit;
    },
    isCurrent: () => !op || (isAudited && op.watcher.isCurrent),
    status,
    stop: () => Promise.all([op?.watcher.stop(), base?.watcher.stop(), stopAudit()]),
    hasReadBlockOf: (event) => !!chainOf(event)?.hasRead(event.blockNumber),
    async rereadBlockOf(event) {
      const hasFound = !!(await chainOf(event)?.rereadBlock(event.blockNumber));
      if (hasFound) audit?.recheckShortfalls();
      return hasFound;
    },
    reread({ from = 0, to = Number.POSITIVE_INFINITY, fid }) {
      if (!op) throw new HubError("bad_request", "this hub reads no chain: start it with -l");
      if (isRereading) throw new HubError("unavailable", "the hub is still reading logs for an earlier retry");
      isRereading = true;
      op.watcher
        .reread(Math.max(from, firstL2BlockOf(op.connection)), to, (log) => !fid || op.eventOf(log)?.fid === fid)
        .then(() => logger.info({ from, to, fid }, "finished reading logs again"))
        .catch((error) => logger.warn({ from, to, fid, reason: messageOf(error) }, "reading logs again failed"))
        .finally(() => {
          isRereading = false;
          audit?.recheckShortfalls();
        });
    },
  };
}

/** Shows a progress meter until the chains' history has been read. Returns a function that ends it early. */
export function meterCatchUp(chain: ChainFollower, startMeter: StartMeter): () => void {
  const sum = (field: "nextBlock" | "lagBlocks"): number =>
    chain.status().reduce((blocks, each) => blocks + each[field], 0);
  const [meter, first] = [startMeter("reading the chain", "blocks"), sum("nextBlock")];
  const timer = setInterval(() => {
    const done = sum("nextBlock") - first;
    meter.update(done, done + sum("lagBlocks"));
  }, METER_UPDATE_MS);
  function stop(): void {
    clearInterval(timer);
    meter.end();
  }
  void chain.caughtUp.then(stop);
  return stop;
}
