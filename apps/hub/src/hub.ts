import { cp } from "node:fs/promises";
import { join } from "node:path";
import { type Logger, noMeter, Shutdown } from "@lyman/common";
import { VERSION } from "@lyman/common/install";
import { startJob } from "@lyman/common/snapshots";
import { Database } from "@lyman/db";
import { Gossip, parsePeering } from "@lyman/gossip";
import type { HubError } from "@lyman/protocol";
import { FARCASTER_NAMING, Sync } from "@lyman/sync";
import { Guards } from "./api/guards/guards.ts";
import { adminHandlers } from "./api/handlers/admin.ts";
import { hubHandlers } from "./api/handlers/index.ts";
import { prepareServers, type Served } from "./api/serve.ts";
import { type HubConfig, type HubSettings, networkOfMessages, type StartOptions } from "./config/config.ts";
import { databasePath } from "./config/data-dir.ts";
import { DEFAULT_SETTINGS } from "./config/defaults.ts";
import { followChains, meterCatchUp } from "./external/follow-chain.ts";
import { PeerHints } from "./external/hints/peer-hints.ts";
import { closeSources, connectSources, probeEthereum } from "./external/sources.ts";
import { Ingest } from "./ingest/ingest.ts";
import { isAccepted } from "./ingest/ingest-queue.ts";
import { startMaintenance } from "./jobs/maintenance.ts";
import { Activity, logRefusal } from "./monitor/activity.ts";
import { Monitor } from "./monitor/monitor.ts";
import { openData } from "./open-data.ts";
import { fidRateLimit } from "./rate-limits.ts";
import { RevertedMessages } from "./reverted-messages.ts";
import { hubStatusSources } from "./status-sources.ts";

export interface Hub {
  peerId: string;
  /** `gossip` is a multiaddr. */
  addresses: Served["addresses"] & { gossip: string };
  /** Whether every confirmed block has been read. The APIs serve requests meanwhile, but sync does not start. */
  isCaughtUp(): boolean;
  /** The first block that has not been read. */
  nextBlock(): number;
  /** Connected peers whose gRPC address is known. */
  peerCount(): number;
  /** Hubs that hold the same data have the same root. */
  rootHash(): Promise<Buffer>;
  /** Starts a sync with every peer, without waiting for the interval. */
  syncSoon(): void;
  /** Merges the messages as `lyman import` does, without gossiping them. */
  importMessages: Ingest["fromImport"];
  /** Writes a consistent copy of the database into a new folder, from which another hub can start. */
  copyDatabase(folder: string): Promise<void>;
  stop(): Promise<void>;
}

/** Wires a hub together. Resolves once every port is listening. */
export function startHub(config: HubConfig, logger: Logger, options: StartOptions = {}): Promise<Hub> {
  return Shutdown.guard(async (shutdown) => {
    const { clock = Date.now, startMeter = noMeter } = options;
    const settings: HubSettings = { ...DEFAULT_SETTINGS, ...config };
    const { eventRetentionMs, snapshots } = settings;
    const guards = new Guards(settings, clock);
    const serve = prepareServers(settings, logger);
    const peering = parsePeering(config);

    // A new hub connects first, so that a wrong URL fails the start before anything is written to disk.
    const isNew = settings.resetDb || !Database.exists(databasePath(settings));
    const firstSources = isNew ? await connectSources(settings, logger) : undefined;
    const { storage, identity, eventLogId } = await openData(settings, logger, options, shutdown);
    const sources = firstSources ?? (await connectSources(settings, logger, storage));
    const { peerId } = identity;

    const gossipOptions = { ...settings, identity, port: config.gossipPort, peering };
    const gossip = await Gossip.listen({ ...gossipOptions, appVersion: VERSION, clock, logger });
    shutdown.add(() => gossip.stop());

    const chargeFid = fidRateLimit(settings.fidRateLimit, clock);
    const reverted = snapshots && RevertedMessages.join(snapshots, storage);
    const rules = { network: networkOfMessages(settings), chargeFid, refuseFromPeer: reverted?.refuseFromPeer };
    const ingest = new Ingest({ ...rules, storage, sources, clock, logger, verifier: settings.verifier });
    shutdown.add(() => ingest.close());
    const activity = new Activity(clock, settings.logIndividualMessages ? logger : undefined);
    ingest.on("outcomes", (source, outcomes) => activity.record(source, outcomes));
    if (settings.logsRefusals) ingest.on("refused", (message, error) => logRefusal(logger, message, error));
    ingest.on("publish", (messages) => gossip.publish(messages));

    shutdown.add(() => closeSources(sources));
    const chain = await followChains(sources, { settings, storage, ingest, clock, logger });
    const readFname = (name: string): Promise<void> => ingest.external.readFnames({ name });
    const hints = new PeerHints({ storage, chain, fnames: sources.fnames, readFname, logger });
    ingest.on("missingDependency", (message, error, peer) => hints.fromRejection(message, error, peer));
    const stopHints = startJob(settings, () => hints.queue.start());
    const stopProbe = probeEthereum(sources, logger);
    // Stop these concurrently, because only closing the sources aborts a request that a hint is waiting for.
    shutdown.add(() => Promise.all([stopHints(), stopProbe(), chain.stop(), closeSources(sources)]));
    shutdown.add(meterCatchUp(chain, startMeter));
    if (settings.l2ResyncEvents && settings.l2RpcUrl) chain.reread({ from: settings.l2FirstBlock });
    const lastFname = (): number => storage.cursor("lastFnameTransfer") ?? 0;
    sources.fnames?.follow(
      settings.resyncNameEvents ? 0 : lastFname(),
      (transfers, lastFnameTransfer) => ingest.fromFnames(transfers, { lastFnameTransfer }),
      { snapshots, lastId: lastFname },
    );
    shutdown.add(startMaintenance({ storage, sources, chain, eventRetentionMs, snapshots, clock, logger }));

    const sync = new Sync({
      replica: {
        naming: FARCASTER_NAMING,
        trie: storage.trie,
        message: (id) => storage.messages.bySyncId(id),
        accept: async (messages, peer) =>
          (await ingest.fromSync(messages, peer)).map((outcome) => (isAccepted(outcome) ? undefined : outcome)),
        onHint: (id, peer) => hints.fromSyncId(id, peer),
      },
      ownPeerId: peerId,
      peers: () => gossip.reachablePeers(),
      proofs: gossip.proofs,
      clock,
      logger,
    });
    shutdown.add(() => sync.outbound.stop());
    ingest.on("fidsChanged", (fids) => {
      for (const fid of fids) sync.downloads.invalidateRejections(fid);
    });
    const syncSoon = (): void => {
      for (const peer of gossip.reachablePeers().keys()) sync.outbound.syncSoon(peer);
    };
    // Gossip drops a bundle that it has seen before, as it may have if a reverted message is submitted again.
    if (reverted) ingest.on("publish", (messages) => messages.some(reverted.includes) && syncSoon());

    const core = { settings, storage, ingest, gossip, sync, chain, guards, peerId, eventLogId, clock };
    const monitor = new Monitor({ ...core, activity, statusSources: hubStatusSources(core, sources, hints.queue) });
    const parts = { ...core, monitor, onRefusal: (error: HubError) => ingest.emit("refused", undefined, error) };
    const apis = { hub: hubHandlers(parts), admin: adminHandlers(parts) };
    const { rpcPort, addresses } = await serve(parts, apis, shutdown);

    void chain.caughtUp.then(() => sync.outbound.start());
    gossip.join({
      rpcPort,
      async receive(messages, peer) {
        const verdict = sync.book.isBanned(peer) ? "drop" : await ingest.fromGossip(messages, peer);
        if (verdict === "forged") sync.book.penalise(peer, "invalid");
        return verdict === "forward";
      },
      peerReachable: (peer) => sync.outbound.syncSoon(peer),
      checkAddress: (peer, address) => sync.answersAt(peer, address),
      messageCount: async () => (await storage.trie.root()).count,
    });

    return {
      peerId,
      addresses: { ...addresses, gossip: gossip.address },
      isCaughtUp: chain.isCurrent,
      nextBlock: () => storage.cursor("nextChainBlock") ?? 0,
      peerCount: () => gossip.reachablePeers().size,
      rootHash: async () => (await storage.trie.root()).hash,
      syncSoon,
      importMessages: (batch) => ingest.fromImport(batch),
      async copyDatabase(to) {
        const { folder, release } = await storage.checkpoint();
        await cp(join(databasePath(settings), folder), to, { recursive: true }).finally(release);
      },
      stop: () => shutdown.run(),
    };
  });
}
