import { join } from "node:path";
import { Database } from "@lyman/db";
import { HubGossip, parsePeering } from "@lyman/gossip";
import {
  DEFAULT_IDENTITY_FILE,
  type Identity,
  identityFromBase64,
  readIdentity,
  readOrCreateIdentity,
} from "@lyman/gossip/identity";
import type { Clock, Logger, StartMeter } from "@lyman/protocol";
import { noMeter, SetupError } from "@lyman/protocol";
import { VERSION } from "@lyman/service/install";
import { Shutdown } from "@lyman/service/shutdown";
import { Storage } from "@lyman/storage";
import { HubSync } from "@lyman/sync";
import type { HubConfig, HubSettings } from "./config.ts";
import { databasePath } from "./data-dir.ts";
import { DEFAULT_SETTINGS } from "./defaults.ts";
import { checkPorts } from "./doctor/machine.ts";
import { Guards } from "./guards/guards.ts";
import { fidRateLimit } from "./guards/rate-limits.ts";
import { isAccepted } from "./ingest/door.ts";
import { Ingest } from "./ingest/ingest.ts";
import { Activity } from "./monitor/activity.ts";
import { logEachMessage } from "./monitor/log-messages.ts";
import { Monitor } from "./monitor/monitor.ts";
import { followChains } from "./outside/follow-chain.ts";
import { meterCatchUp } from "./outside/meter-catch-up.ts";
import { closeSources, connectSources } from "./outside/sources.ts";
import { prepareServers, type Served } from "./serve.ts";
import { startUpkeep } from "./upkeep.ts";

export interface StartOptions {
  clock?: Clock;
  /** Cuts short a migration, or other long work before the ports open. */
  signal?: AbortSignal;
  startMeter?: StartMeter;
}

export interface Hub {
  peerId: string;
  /** `gossip` is a multiaddr. */
  addresses: Served["addresses"] & { gossip: string };
  /** Whether every confirmed block has been read. The APIs answer before that; sync waits for it. */
  isCaughtUp(): boolean;
  /** The first block that has not been read. */
  nextBlock(): number;
  /** Connected peers whose gRPC address is known. */
  peerCount(): number;
  stop(): Promise<void>;
}

export function readNamedIdentity({ identityFile, identityB64 }: HubConfig): Identity | undefined {
  if (identityFile !== undefined) return readIdentity(identityFile);
  return identityB64 === undefined ? undefined : identityFromBase64(identityB64);
}

/** Wires a hub together. Resolves once every port is listening. */
export function startHub(config: HubConfig, logger: Logger, options: StartOptions = {}): Promise<Hub> {
  return Shutdown.guard(async (shutdown) => {
    const { clock = Date.now, signal, startMeter = noMeter } = options;
    const settings: HubSettings = { ...DEFAULT_SETTINGS, ...config };
    const { dataDir, network, eventRetentionMs } = settings;
    const guards = new Guards(settings, clock);
    const serve = prepareServers(settings, logger);
    const peering = parsePeering(config);
    const namedIdentity = readNamedIdentity(config);
    const sources = await connectSources(settings, logger);

    const path = databasePath(settings);
    if (settings.resetDb) {
      // A start that is going to fail must not cost the data.
      const obstacle = (await checkPorts(settings)).find(({ verdict }) => verdict === "error");
      if (obstacle) throw new SetupError(`${obstacle.summary} Nothing was deleted.`);
      await Database.destroy(path);
      logger.warn({ path }, "deleted the database, as asked");
    }
    // The database comes first, because its lock guards the whole data directory.
    const storage = await Storage.open({ path, network, clock, logger, signal, startMeter });
    shutdown.add(() => storage.close());
    if (settings.rebuildSyncTrie) await storage.rebuildTrie({ signal, startMeter });
    const identity = namedIdentity ?? (await readOrCreateIdentity(join(dataDir, DEFAULT_IDENTITY_FILE)));

    const gossipOptions = { ...settings, identity, port: config.gossipPort, peering };
    const gossip = await HubGossip.listen({ ...gossipOptions, appVersion: VERSION, clock, logger });
    shutdown.add(() => gossip.stop());

    const sync: HubSync = new HubSync({
      replica: {
        trie: storage.trie,
        message: (id) => storage.messages.bySyncId(id),
        accept: async (messages) => (await ingest.fromSync(messages)).map((o) => (isAccepted(o) ? undefined : o)),
      },
      ownPeerId: identity.peerId,
      peers: () => gossip.reachablePeers(),
      proveTo: (peer) => gossip.proofs.proveTo(peer),
      clock,
      logger,
    });
    const activity = new Activity(clock);
    const chargeFid = fidRateLimit(settings.fidRateLimit, clock);
    const ingest = new Ingest({
      storage,
      sources,
      network,
      clock,
      logger,
      chargeFid,
      publish: (messages) => gossip.publish(messages),
      onNews: (fid) => sync.memory.noteNews(fid),
      onOutcomes(source, outcomes) {
        activity.record(source, outcomes);
        if (settings.logIndividualMessages) logEachMessage(logger, source, outcomes);
      },
    });
    shutdown.add(() => ingest.close());

    shutdown.add(() => closeSources(sources));
    const chain = await followChains(sources, { settings, storage, ingest, clock, logger });
    shutdown.add(() => chain.stop());
    shutdown.add(meterCatchUp(chain, startMeter));
    if (settings.l2ResyncEvents && settings.l2RpcUrl) chain.reread({ from: settings.l2FirstBlock });
    const lastFname = settings.resyncNameEvents ? 0 : storage.cursor("lastFnameTransfer");
    sources.fnames?.follow(lastFname ?? 0, (transfers, lastFnameTransfer) =>
      ingest.fromFnames(transfers, { lastFnameTransfer }),
    );
    shutdown.add(startUpkeep({ storage, sources, chain, eventRetentionMs, clock, logger }));

    shutdown.add(() => sync.outbound.stop());

    const { peerId } = identity;
    const watched = { settings, sources, storage, gossip, sync, chain, activity, peerId, clock };
    const { rpcPort, addresses } = await serve({ ...watched, ingest, guards, monitor: new Monitor(watched) }, shutdown);

    void chain.caughtUp.then(() => sync.outbound.start());
    gossip.join({
      rpcPort,
      async receive(messages, peer) {
        const verdict = sync.book.isShunned(peer) ? "drop" : await ingest.fromGossip(messages);
        if (verdict === "forged") sync.book.penalise(peer, "invalid");
        return verdict === "forward";
      },
      peerReachable: (peer) => sync.outbound.syncSoon(peer),
      messageCount: async () => (await storage.trie.root()).count,
    });

    return {
      peerId,
      addresses: { ...addresses, gossip: gossip.address },
      isCaughtUp: chain.isCurrent,
      nextBlock: () => storage.cursor("nextChainBlock") ?? 0,
      peerCount: () => gossip.reachablePeers().size,
      stop: () => shutdown.run(),
    };
  });
}
