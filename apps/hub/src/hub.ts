import { join } from "node:path";
import { HubGossip, parsePeering } from "@lyman/gossip";
import { DEFAULT_IDENTITY_FILE, readIdentity, readOrCreateIdentity } from "@lyman/gossip/identity";
import type { Clock, Logger } from "@lyman/protocol";
import { Storage } from "@lyman/storage";
import { HubSync } from "@lyman/sync";
import type { HubConfig, HubSettings } from "./config.ts";
import { DEFAULT_SETTINGS } from "./defaults.ts";
import { Guards } from "./guards/guards.ts";
import { fidRateLimit } from "./guards/rate-limits.ts";
import { isAccepted } from "./ingest/door.ts";
import { Ingest } from "./ingest/ingest.ts";
import { VERSION } from "./install.ts";
import { followChains } from "./outside/follow-chain.ts";
import { closeSources, connectSources } from "./outside/sources.ts";
import { prepareServers, type Served } from "./serve.ts";
import { Shutdown } from "./shutdown.ts";
import { startUpkeep } from "./upkeep.ts";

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

/** Wires a hub together. Resolves once every port is listening. */
export function startHub(config: HubConfig, logger: Logger, clock: Clock = Date.now): Promise<Hub> {
  return Shutdown.guard(async (shutdown) => {
    const settings: HubSettings = { ...DEFAULT_SETTINGS, ...config };
    const { dataDir, network, ip, eventRetentionMs } = settings;
    const guards = new Guards(settings, clock);
    const serve = prepareServers(settings, logger);
    const peering = parsePeering(config);
    const namedIdentity = config.identityFile === undefined ? undefined : readIdentity(config.identityFile);
    const sources = await connectSources(settings, logger);

    // The database comes first, because its lock guards the whole data directory.
    const storage = await Storage.open({ path: join(dataDir, "db"), network, clock, logger });
    shutdown.add(() => storage.close());
    const identity = namedIdentity ?? (await readOrCreateIdentity(join(dataDir, DEFAULT_IDENTITY_FILE)));

    const gossipOptions = { identity, network, ip, port: config.gossipPort, announceIp: config.announceIp, peering };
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
    });
    shutdown.add(() => ingest.close());

    shutdown.add(() => closeSources(sources));
    const chain = await followChains(sources, { settings, storage, ingest, logger });
    shutdown.add(() => chain.stop());
    sources.fnames?.follow(storage.cursor("lastFnameTransfer") ?? 0, (transfers, lastFnameTransfer) =>
      ingest.fromFnames(transfers, { lastFnameTransfer }),
    );
    shutdown.add(startUpkeep({ storage, sources, chain, eventRetentionMs, clock, logger }));

    shutdown.add(() => sync.outbound.stop());

    const { peerId } = identity;
    const parts = { storage, ingest, gossip, sync, chain, guards, peerId, eventRetentionMs, clock };
    const { rpcPort, addresses } = await serve(parts, shutdown);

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
