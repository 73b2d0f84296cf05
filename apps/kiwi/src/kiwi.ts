import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { connectChain, OP_MAINNET_CHAIN_ID } from "@lyman/chain";
import { type Clock, type Logger, Shutdown } from "@lyman/common";
import type { Revertible } from "@lyman/common/snapshots";
import { Database, Writer } from "@lyman/db";
import { type PeeringOptions, parsePeering } from "@lyman/gossip";
import { DEFAULT_IDENTITY_FILE, readOrCreateIdentity } from "@lyman/gossip/identity";
import { type Listening, type Service, serveApi } from "@lyman/server/api";
import { addMetrics } from "@lyman/server/metrics";
import { Admission } from "./admission.ts";
import { followMembers, lastBlockRead } from "./chain/follow.ts";
import { DEFAULT_RULES, type Rules } from "./defaults.ts";
import { SignerRecovery } from "./messages/signatures.ts";
import { joinPeers, type Peers } from "./peers/peers.ts";
import { kiwiApi } from "./routes.ts";
import { Store } from "./store/store.ts";
import { claimFormat } from "./store/tables.ts";

/** Start-up waits this long for the chain to be read, so that on a short chain the first request already succeeds. */
const CATCH_UP_TIMEOUT_MS = 5000;

const RECOVERY = "put back a copy of the folder kiwi/db, or move it away so that the node syncs from its peers";

export interface KiwiConfig extends Listening, PeeringOptions, Revertible, Partial<Rules> {
  /** The node stores its data in the subfolder `kiwi`. */
  dataDir: string;
  gossipPort: number;
  rpcPort: number;
  announceIp?: string;
  announceGossipPort?: number;
  announceRpcPort?: number;
  /** OP Mainnet RPCs, separated by commas. */
  l2RpcUrl: string;
  /** In milliseconds. */
  l2PollInterval?: number;
}

export interface KiwiNode extends Service {
  /** The node's multiaddr. */
  gossip: string;
  /** Resolves the first time that every confirmed block has been read. */
  caughtUp: Promise<void>;
}

export function startKiwi(config: KiwiConfig, logger: Logger, clock: Clock = Date.now): Promise<KiwiNode> {
  return Shutdown.guard(async (shutdown) => {
    const rules = { ...DEFAULT_RULES, ...config };
    const dataDir = join(config.dataDir, "kiwi");
    const peering = parsePeering(config);
    const db = await Database.open(join(dataDir, "db"), { recovery: RECOVERY, logger });
    const writer = new Writer(db, logger);
    shutdown.add(() => writer.close().then(() => db.close()));
    await writer.run((tx) => claimFormat(tx, dataDir));
    const connection = await connectChain(config.l2RpcUrl, OP_MAINNET_CHAIN_ID, logger, {
      knownHead: lastBlockRead(db),
    });
    shutdown.add(() => connection.rpcs.close());
    const identity = await readOrCreateIdentity(join(dataDir, DEFAULT_IDENTITY_FILE));
    const store = new Store(db, writer);
    config.snapshots?.addStore(() => writer.save());

    let peers: Peers | undefined;
    const onMembersChanged = (): void => peers?.invalidateRejections();
    const chain = await followMembers(connection, {
      db,
      writer,
      dataDir,
      pollMs: config.l2PollInterval,
      onMembersChanged,
      snapshots: config.snapshots,
      clock,
      logger,
    });
    shutdown.add(() => chain.watcher.stop());
    const { caughtUp } = chain.watcher;
    const timeout = setTimeout(CATCH_UP_TIMEOUT_MS, false, { ref: false });
    const isCaughtUp = await Promise.race([caughtUp.then(() => true), timeout]);
    if (!isCaughtUp) {
      const blocks = chain.watcher.status.lagBlocks;
      logger.info({ blocks }, "reading the chain; messages are rejected until that is done");
      void caughtUp.then(() => logger.info({}, "read the chain"));
    }

    const recovery = new SignerRecovery();
    shutdown.add(() => recovery.close());
    const admission = new Admission(chain, rules, clock, recovery);
    peers = await joinPeers({ ...config, identity, peering, store, admission, caughtUp, clock, logger }, shutdown);
    const api = await kiwiApi({ db, store, admission, chain, peers, rules }, config, logger);
    addMetrics(api, () => ({ ...peers.queueDepths(), trie: store.trieQueueDepth }), { rpcs: connection.rpcs });
    const url = await serveApi(api, "HTTP", config, shutdown);
    return { url, gossip: peers.address, caughtUp, stop: () => shutdown.run() };
  });
}
