import { join } from "node:path";
import { HubGossip, parsePeering } from "@lyman/gossip";
import { DEFAULT_IDENTITY_FILE, readIdentity, readOrCreateIdentity } from "@lyman/gossip/identity";
import { adminService, type Clock, hostAndPort, hubService, type Logger } from "@lyman/protocol";
import { Storage } from "@lyman/storage";
import { dialPeer, SyncScheduler } from "@lyman/sync";
import { adminHandlers } from "./api/admin.ts";
import { chainHandlers } from "./api/chain.ts";
import type { HubHandlers } from "./api/handlers.ts";
import { infoHandlers } from "./api/info.ts";
import { messageHandlers } from "./api/messages.ts";
import { peerHandlers } from "./api/peers.ts";
import { submitHandlers } from "./api/submit.ts";
import { trieHandlers } from "./api/trie.ts";
import type { HubConfig } from "./config.ts";
import { prepareChain } from "./follow-chain.ts";
import { Ingest, isAccepted } from "./ingest/ingest.ts";
import { VERSION } from "./install.ts";
import { serveGrpc } from "./servers/grpc.ts";
import { serveHttp } from "./servers/http.ts";
import type { Listener } from "./servers/listener.ts";
import { Shutdown } from "./shutdown.ts";
import { startUpkeep } from "./upkeep.ts";

const SYNC_INTERVAL_MS = 5000;
const ADMIN_IP = "127.0.0.1";

export interface Hub {
  peerId: string;
  /** `grpc` and `admin` are host:port, `http` is a URL and `gossip` a multiaddr. */
  addresses: { grpc: string; http: string; gossip: string; admin?: string };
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
    const { dataDir, network, ip } = config;
    const peering = parsePeering(config);
    const namedIdentity = config.identityFile === undefined ? undefined : readIdentity(config.identityFile);
    const followChain = await prepareChain(config, logger);

    // The database comes first, because its lock guards the whole data directory.
    const storage = await Storage.open({ path: join(dataDir, "db"), network, clock, logger });
    shutdown.add(() => storage.close());
    const identity = namedIdentity ?? (await readOrCreateIdentity(join(dataDir, DEFAULT_IDENTITY_FILE)));

    const gossipOptions = { identity, network, ip, port: config.gossipPort, announceIp: config.announceIp, peering };
    const gossip = await HubGossip.listen({ ...gossipOptions, appVersion: VERSION, clock, logger });
    shutdown.add(() => gossip.stop());

    const ingest = new Ingest({ storage, network, clock, logger, publish: (messages) => gossip.publish(messages) });
    shutdown.add(() => ingest.close());

    const chain = await followChain(storage, ingest);
    shutdown.add(() => chain.stop());
    shutdown.add(startUpkeep(storage, chain));

    const sync = new SyncScheduler({
      replica: {
        trie: storage.trie,
        accept: async (messages) => (await ingest.fromPeer(messages)).map((o) => (isAccepted(o) ? undefined : o)),
      },
      peers: () => gossip.reachablePeers(),
      dial: dialPeer,
      intervalMs: config.syncIntervalMs ?? SYNC_INTERVAL_MS,
      clock,
      logger,
    });
    shutdown.add(() => sync.stop());

    const handlers: HubHandlers = {
      ...infoHandlers(storage, sync, identity.peerId),
      ...submitHandlers(ingest),
      ...messageHandlers(storage),
      ...chainHandlers(storage),
      ...trieHandlers(storage, clock),
      ...peerHandlers(gossip, sync),
    };
    async function listen(starting: Promise<Listener>): Promise<number> {
      const listener = await starting;
      shutdown.add(() => listener.close());
      return listener.port;
    }
    const httpPort = await listen(serveHttp(handlers, ip, config.httpPort));
    const adminOptions = { name: "the admin service", ip: ADMIN_IP, logger };
    const adminPort =
      config.adminPort === undefined
        ? undefined
        : await listen(serveGrpc(adminService, adminHandlers(ingest), { ...adminOptions, port: config.adminPort }));
    // Last, so that a hub that answers GetInfo has all its ports open.
    const rpcPort = await listen(serveGrpc(hubService, handlers, { name: "gRPC", ip, port: config.rpcPort, logger }));

    void chain.caughtUp.then(() => sync.start());
    gossip.join({
      rpcPort,
      receive: async (messages) => (await ingest.fromPeer(messages)).some(isAccepted),
      peerReachable: (peerId) => sync.syncSoon(peerId),
      messageCount: async () => (await storage.trie.root()).count,
    });

    return {
      peerId: identity.peerId,
      addresses: {
        grpc: hostAndPort(ip, rpcPort),
        http: `http://${hostAndPort(ip, httpPort)}`,
        gossip: gossip.address,
        admin: adminPort === undefined ? undefined : hostAndPort(ADMIN_IP, adminPort),
      },
      isCaughtUp: () => chain.isCurrent,
      nextBlock: () => storage.chain.nextBlock() ?? 0,
      peerCount: () => gossip.reachablePeers().size,
      stop: () => shutdown.run(),
    };
  });
}
