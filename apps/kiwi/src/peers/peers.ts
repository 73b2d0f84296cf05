// Reuses the hub's gossip and diff sync, with Kiwi's topics and messages.
import { type Clock, DEFAULT_ACCESS, type Logger, type Shutdown } from "@lyman/common";
import { VERSION } from "@lyman/common/install";
import { Gossip, type Peering } from "@lyman/gossip";
import type { Identity } from "@lyman/gossip/identity";
import { FarcasterNetwork, ForgeryError, hash160, hubService } from "@lyman/protocol";
import { serveGrpc } from "@lyman/server/grpc";
import { createBudgets } from "@lyman/server/limits";
import type { QueueDepths } from "@lyman/server/metrics";
import { Sync } from "@lyman/sync";
import type { Admission } from "../admission.ts";
import type { Entry } from "../messages/message.ts";
import { EVERYONE, KIWI_NAMING, toWire } from "../messages/sync-id.ts";
import type { Store } from "../store/store.ts";
import { Inbox } from "./inbox.ts";

const TOPICS = { primary: "lyman_kiwi_1_messages", contactInfo: "lyman_kiwi_1_contact_info" };

/** Long, because a peer may have to recover thousands of signatures before it replies. */
const SYNC_TIMEOUT_MS = 60_000;

interface PeersOptions {
  identity: Identity;
  peering: Peering;
  ip: string;
  announceIp?: string;
  gossipPort: number;
  rpcPort: number;
  store: Store;
  admission: Admission;
  /** Resolves once the chain is read. Sync waits for that, because until then every message would be rejected. */
  caughtUp: Promise<void>;
  clock: Clock;
  logger: Logger;
}

export interface Peers {
  /** Our multiaddr. */
  address: string;
  count(): number;
  queueDepths(): QueueDepths;
  publish(entry: Entry): void;
  /** Call when the members change, because a message that was rejected may now be valid. */
  invalidateRejections(): void;
}

export async function joinPeers(options: PeersOptions, shutdown: Shutdown): Promise<Peers> {
  const { identity, store, admission, clock, logger } = options;
  const gossip = await Gossip.listen({
    ...options,
    port: options.gossipPort,
    network: FarcasterNetwork.NONE,
    topics: TOPICS,
    appVersion: VERSION,
  });
  shutdown.add(() => gossip.stop());

  const inbox = new Inbox(admission, store, logger);
  const sync = new Sync({
    replica: {
      naming: KIWI_NAMING,
      trie: store.trie,
      message(id) {
        const entry = store.bySyncId(id);
        return entry && toWire(entry);
      },
      accept: (messages) => inbox.submit(messages, "sync"),
    },
    ownPeerId: identity.peerId,
    peers: () => gossip.reachablePeers(),
    proofs: gossip.proofs,
    dialling: { isTwoWayOnly: true, timeoutMs: SYNC_TIMEOUT_MS },
    clock,
    logger,
  });
  const server = await serveGrpc(
    { reconcile: hubService.reconcile },
    { reconcile: sync.reconcile.bind(sync) },
    { ...options, name: "sync", port: options.rpcPort, budgets: createBudgets({ ...DEFAULT_ACCESS, ...options }) },
  );
  shutdown.add(() => server.close());
  shutdown.add(() => Promise.all([inbox.close(), sync.outbound.stop()]));
  void options.caughtUp.then(() => sync.outbound.start());

  gossip.join({
    rpcPort: server.port,
    async receive(messages, peer) {
      if (!sync.outbound.isStarted || sync.book.isBanned(peer)) return false;
      const rejections = await inbox.submit(messages, "gossip");
      if (rejections.some((rejection) => rejection instanceof ForgeryError)) sync.book.penalise(peer, "invalid");
      // A bundle with any rejected message is not forwarded. Its valid messages reach the other nodes by sync.
      return rejections.every((rejection) => !rejection);
    },
    peerReachable: (peer) => sync.outbound.syncSoon(peer),
    messageCount: async () => (await store.trie.root()).count,
  });

  return {
    address: gossip.address,
    count: () => gossip.reachablePeers().size,
    queueDepths: () => ({ ...inbox.queueDepths, gossip: gossip.queueDepth, sync: sync.queueDepth }),
    publish: (entry) => gossip.publish([{ bytes: toWire(entry), hash: hash160(entry.index) }]),
    invalidateRejections: () => sync.downloads.invalidateRejections(EVERYONE),
  };
}
