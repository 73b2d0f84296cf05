import "./node20.ts";
import { noise } from "@chainsafe/libp2p-noise";
import { yamux } from "@chainsafe/libp2p-yamux";
import { type GossipSub, gossipsub, type Message } from "@libp2p/gossipsub";
import { identify } from "@libp2p/identify";
import type { Libp2p, PeerId } from "@libp2p/interface";
import { mplex } from "@libp2p/mplex";
import { ping } from "@libp2p/ping";
import { tcp } from "@libp2p/tcp";
import { DEFAULT_ACCESS, EMPTY, listenError, tcpAddress } from "@lyman/common";
import { hash160 } from "@lyman/protocol";
import type { Multiaddr } from "@multiformats/multiaddr";
import { createLibp2p } from "libp2p";
import type { Identity } from "./identity.ts";
import type { Peering } from "./peering.ts";

const SEEN_CACHE_MS = 5 * 60_000;
/** Hubble's limit on one pubsub frame. */
const MAX_FRAME_BYTES = 4 * 1024 * 1024;
/** Once this much is buffered for a slow peer, further gossip to it is dropped. Diff sync delivers it later. */
const MAX_BUFFERED_BYTES_PER_PEER = 16 * 1024 * 1024;

/** libp2p's own timeout of 5 s cuts a peer that only pauses. Two pings at once also cut it, so the interval is longer. */
const PING = { timeoutMs: 30_000, intervalMs: 35_000 };

export type GossipNode = Libp2p<{ pubsub: GossipSub }>;

interface NodeOptions {
  identity: Identity;
  ip: string;
  port: number;
  peering: Peering;
  topics: string[];
  gossipPeersPerIpLimit?: number;
  /** Gossip with an id seen before is dropped. */
  messageId(message: Message): Uint8Array;
}

/** A listening libp2p node with gossipsub. It discovers nothing and contacts no one by itself. */
export async function startNode(options: NodeOptions): Promise<GossipNode> {
  const { identity, ip, port, peering, topics, messageId } = options;
  // Behind source NAT or a TCP proxy, every inbound peer has the same address.
  const { gossipPeersPerIpLimit: peersPerIp = DEFAULT_ACCESS.gossipPeersPerIpLimit } = options;
  const isDenied = (peerId: PeerId): boolean => !peering.admits(peerId.toString());
  const node = await createLibp2p({
    start: false,
    privateKey: identity.privateKey,
    addresses: { listen: [tcpAddress(ip, port)] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    // Hubble speaks mplex only.
    streamMuxers: [yamux(), mplex()],
    // An address may lack a peer id, so the allow and deny lists are checked again after the handshake.
    connectionGater: {
      denyDialPeer: isDenied,
      denyInboundEncryptedConnection: isDenied,
      denyOutboundEncryptedConnection: isDenied,
    },
    // The default limits are too low for a local network, whose hubs all dial at once from one address.
    connectionManager: { inboundConnectionThreshold: Math.max(peersPerIp, 64), maxIncomingPendingConnections: 64 },
    connectionMonitor: {
      pingInterval: PING.intervalMs,
      pingTimeout: { minTimeout: PING.timeoutMs, maxTimeout: PING.timeoutMs },
    },
    services: {
      identify: identify(),
      ping: ping(),
      pubsub: gossipsub({
        msgIdFn: messageId,
        // Most payloads arrive once from each mesh peer. With this id, a copy of one whose envelope was valid is dropped
        // before its signature is verified again.
        fastMsgIdFn: ({ topic, data = EMPTY }) => hash160(data).toString("hex") + topic,
        allowedTopics: topics,
        directPeers: peering.direct,
        seenTTL: SEEN_CACHE_MS,
        // Our own messages go to every peer, so they need not wait for the mesh to form.
        floodPublish: true,
        // Disables IDONTWANT. It is sent before validation, so a forgery could make us decline the real message.
        idontwantMinDataSize: Number.POSITIVE_INFINITY,
        fallbackToFloodsub: false,
        allowPublishToZeroTopicPeers: true,
        ignoreDuplicatePublishError: true,
        maxInboundDataLength: MAX_FRAME_BYTES,
        maxOutboundBufferSize: MAX_BUFFERED_BYTES_PER_PEER,
        scoreParams: {
          IPColocationFactorThreshold: peersPerIp,
          IPColocationFactorWhitelist: new Set(["127.0.0.1", "::1"]),
        },
      }),
    },
  });
  try {
    await node.start();
  } catch (error) {
    await node.stop();
    throw listenError("gossip", ip, port, error);
  }
  return node;
}

/** NaN if there is none. */
export function tcpPort(address: Multiaddr | undefined): number {
  return Number(address?.getComponents().find(({ name }) => name === "tcp")?.value);
}

export function listeningPort(node: GossipNode): number {
  return tcpPort(node.getMultiaddrs()[0]);
}

/** The IP that a connected peer's packets come from. */
export function remoteIp(node: GossipNode, peerId: string): string | undefined {
  const connection = node.getConnections().find(({ remotePeer }) => remotePeer.toString() === peerId);
  return connection?.remoteAddr.getComponents()[0]?.value;
}
