import { type Message, TopicValidatorResult } from "@libp2p/gossipsub";
import { type Clock, isLoopback, isWildcard, type Logger, messageOf, tcpAddress } from "@lyman/common";
import {
  type ContactInfoBody,
  type ContactInfoContentBody,
  type FarcasterNetwork,
  isSafeForHubble,
  MAX_BATCH_MESSAGES,
  PROTOCOL_VERSION,
  statedHash,
} from "@lyman/protocol";
import { multiaddr } from "@multiformats/multiaddr";
import { Bundler } from "./bundler.ts";
import type { Identity } from "./identity.ts";
import { type GossipNode, listeningPort, remoteIp, startNode } from "./node.ts";
import { Pace } from "./pace.ts";
import {
  type Content,
  contentOf,
  decodePayload,
  encodePayload,
  isTooOldToForward,
  type Publication,
  payloadIds,
  peerIdOf,
  type Topics,
  topicsOf,
} from "./payloads.ts";
import type { Peering } from "./peering.ts";
import { Announcer } from "./peers/announcer.ts";
import { stayConnected } from "./peers/bootstrap.ts";
import { ContactBook } from "./peers/contact-book.ts";
import {
  addressInfo,
  type Contact,
  rpcEndpoint,
  signContactInfo,
  toContactInfoBody,
  verifyContactInfo,
} from "./peers/contact-info.ts";
import { PeerProofs } from "./peers/peer-proofs.ts";
import { SilentPeers } from "./peers/silent-peers.ts";

/** With fewer connections than this, we dial the peers whose contact info we receive. */
const WANTED_PEERS = 7;

/** Hubble's releases from 1.10 to its last, 1.19. */
const HUBBLE_VERSIONS = /^1\.1\d\./;

interface GossipOptions {
  identity: Identity;
  /** Contact info for another network is ignored. */
  network: FarcasterNetwork;
  /** By default, Farcaster's topics for the network. */
  topics?: Topics;
  ip: string;
  port: number;
  /** The IP to tell peers. By default, `ip`. */
  announceIp?: string;
  /** Where peers reach our gRPC server, if that is behind a proxy. */
  announceServerName?: string;
  announceRpcPort?: number;
  /** The gossip port to tell peers, if a proxy or a container maps `port` to another. */
  announceGossipPort?: number;
  gossipPeersPerIpLimit?: number;
  peering: Peering;
  appVersion: string;
  clock: Clock;
  logger: Logger;
}

/** What gossip needs of the rest of the hub. */
interface GossipHost {
  rpcPort: number;
  /** Merges messages that `peerId` relayed to us. Resolves to whether the payload should be forwarded unchanged. */
  receive(messages: Buffer[], peerId: string): Promise<boolean>;
  /** A connected peer's gRPC address has become known, or has changed. */
  peerReachable(peerId: string): void;
  /** Whether that peer's gRPC server is at `address`. With it, a Hubble is reachable before its contact info arrives. */
  checkAddress?(peerId: string, address: string): Promise<boolean>;
  messageCount(): Promise<number>;
}

/** A node's part in the gossip network: it publishes and forwards messages and contact info. */
export class Gossip {
  /** Our multiaddr, with our peer id. */
  readonly address: string;
  readonly proofs: PeerProofs;
  readonly #node: GossipNode;
  readonly #options: GossipOptions;
  readonly #topics: Topics;
  readonly #announcedPort: number;
  readonly #book = new ContactBook();
  readonly #silentPeers: SilentPeers;
  readonly #pace: Pace;
  /** One for each topic that carries messages. */
  readonly #bundlers = new Map<string, Bundler>();
  /** The functions that stop the background jobs. */
  readonly #stopJobs: (() => unknown)[] = [];

  private constructor(node: GossipNode, topics: Topics, options: GossipOptions) {
    this.#node = node;
    this.#silentPeers = new SilentPeers(node);
    this.proofs = new PeerProofs(options.identity, (peerId) => !!remoteIp(node, peerId), options.clock);
    this.#options = options;
    this.#topics = topics;
    this.#pace = new Pace(options.clock);
    const delayMs = (): number => this.#pace.delayMs();
    for (const topic of [topics.primary, topics.lymanOnly]) {
      if (topic) this.#bundlers.set(topic, new Bundler((bundle) => this.#publish(topic, contentOf(bundle)), delayMs));
    }
    this.#announcedPort = options.announceGossipPort ?? listeningPort(node);
    this.address = `${tcpAddress(options.announceIp ?? options.ip, this.#announcedPort)}/p2p/${options.identity.peerId}`;
  }

  /** Binds the port. Nothing is sent or received before `join`. */
  static async listen(options: GossipOptions): Promise<Gossip> {
    const { topics = topicsOf(options.network) } = options;
    const payloadId = payloadIds();
    const messageId = ({ topic, data }: Message): Buffer => payloadId(data, topic === topics.primary);
    return new Gossip(await startNode({ ...options, topics: Object.values(topics), messageId }), topics, options);
  }

  join(host: GossipHost): void {
    const { pubsub } = this.#node.services;
    const { contactInfo } = this.#topics;
    const { peering, logger } = this.#options;
    // Use Ignore, as Hubble does. Reject would lower the sender's score, yet honest hubs forward messages that we
    // reject.
    const verdict = (forward: boolean): TopicValidatorResult =>
      forward ? TopicValidatorResult.Accept : TopicValidatorResult.Ignore;
    for (const topic of this.#bundlers.keys()) {
      pubsub.topicValidators.set(topic, async (from, { data }) =>
        verdict(await this.#onMessages(data, topic, from.toString(), host)),
      );
    }
    pubsub.topicValidators.set(contactInfo, (_, { data }) => verdict(this.#onContactInfo(data, host)));

    const announcer = new Announcer(() => this.#announce(host), logger);
    this.#stopJobs.push(() => announcer.stop());
    pubsub.addEventListener("subscription-change", ({ detail: { peerId, subscriptions } }) => {
      if (subscriptions.some(({ topic, subscribe }) => subscribe && topic === contactInfo))
        announcer.announceTo(peerId.toString());
    });
    this.#node.addEventListener("peer:connect", ({ detail }) => {
      logger.info({ peerId: detail.toString() }, "peer connected");
      if (this.#book.get(detail.toString())) host.peerReachable(detail.toString());
    });
    this.#node.addEventListener("peer:disconnect", ({ detail }) => {
      logger.info({ peerId: detail.toString() }, "peer disconnected");
    });

    this.#silentPeers.start(host);

    for (const topic of [...this.#bundlers.keys(), contactInfo]) pubsub.subscribe(topic);
    for (const peerId of pubsub.getSubscribers(contactInfo)) announcer.announceTo(peerId.toString());
    for (const address of peering.bootstrap) this.#stopJobs.push(stayConnected(this.#node, address, logger));
  }

  /** Messages waiting to be published. */
  get queueDepth(): number {
    return [...this.#bundlers.values()].reduce((sum, { depth }) => sum + depth, 0);
  }

  publish(messages: readonly Publication[]): void {
    if (!this.#hasSubscribers(this.#topics.primary)) return;
    this.#pace.count(messages.length);
    const topics = messages.map(({ bytes }) => this.#topicFor(bytes));
    for (const [topic, bundler] of this.#bundlers) bundler.add(messages.filter((_, index) => topics[index] === topic));
  }

  /** The contact info received in the last 24 hours, whether or not the peer is connected. */
  contacts(): ContactInfoContentBody[] {
    return this.#book.all().map(({ body }) => body);
  }

  /** Whether a Hubble has connected since the start, or has announced itself in the last 24 hours. */
  knowsOfHubble(): boolean {
    return this.#silentPeers.hasMetOne || this.contacts().some(({ appVersion }) => HUBBLE_VERSIONS.test(appVersion));
  }

  contactOf(peerId: string): ContactInfoContentBody | undefined {
    return this.#book.get(peerId)?.body;
  }

  /** The contact info of the connected peers, in Snapchain's format. */
  connectedContacts(): ContactInfoBody[] {
    return [...this.reachablePeers()].flatMap(([peerId, announceRpcAddress]) => {
      const contact = this.#book.get(peerId);
      return contact ? [toContactInfoBody(contact, announceRpcAddress)] : [];
    });
  }

  /** Peer id → gRPC address, for each connected peer whose address is known. Its contact info outranks a guess. */
  reachablePeers(): Map<string, string> {
    const peers = new Map<string, string>();
    for (const peerId of this.#node.getPeers().map(String)) {
      const contact = this.#book.get(peerId);
      const ip = remoteIp(this.#node, peerId);
      const address = ip && (contact ? rpcEndpoint(contact, ip) : this.#silentPeers.addressOf(peerId));
      if (address) peers.set(peerId, address);
    }
    return peers;
  }

  async stop(): Promise<void> {
    for (const stopJob of this.#stopJobs) stopJob();
    await this.#node.stop();
  }

  #topicFor(message: Buffer): string {
    const { primary, lymanOnly } = this.#topics;
    return lymanOnly && !isSafeForHubble(message) ? lymanOnly : primary;
  }

  async #onMessages(bytes: Uint8Array, topic: string, from: string, host: GossipHost): Promise<boolean> {
    const nowMs = this.#options.clock();
    const payload = decodePayload(bytes, nowMs);
    const messages = payload?.message ? [payload.message] : (payload?.messageBundle?.messages ?? []);
    if (!payload || messages.length === 0 || messages.length > MAX_BATCH_MESSAGES) return false;
    if (!(await host.receive(messages, from)) || isTooOldToForward(payload, nowMs)) return false;
    if (topic !== this.#topics.primary || messages.every((message) => this.#topicFor(message) === topic)) {
      this.#pace.count(messages.length);
      return true;
    }
    // An earlier release puts every type on Hubble's topic. Each message is published again, on the topic that fits it.
    this.publish(messages.map((message) => ({ bytes: message, hash: statedHash(message) })));
    return false;
  }

  #onContactInfo(bytes: Uint8Array, host: GossipHost): boolean {
    const { network, identity, clock } = this.#options;
    const payload = decodePayload(bytes, clock());
    const peerId = payload && peerIdOf(payload.peerId);
    if (!payload?.contactInfoContent || !peerId || peerId === identity.peerId) return false;
    const contact = verifyContactInfo(payload.contactInfoContent, peerId, network, clock());
    if (!contact) return false;

    const change = this.#book.record(contact);
    if (change === "repeated") return false;
    if (!remoteIp(this.#node, peerId)) this.#dialIfShortOfPeers(contact);
    else if (change === "new address") host.peerReachable(peerId);
    return !isTooOldToForward(payload, clock());
  }

  #dialIfShortOfPeers({ peerId, gossipAddress: { address, port } }: Contact): void {
    const { ip, logger } = this.#options;
    if (this.#node.getPeers().length + this.#node.getDialQueue().length >= WANTED_PEERS) return;
    // A hub that listens on loopback dials only loopback addresses. Other hubs never dial loopback, or a stranger's
    // contact info could make them connect to local services.
    if (isWildcard(address) || isLoopback(address) !== isLoopback(ip)) return;
    this.#node.dial(multiaddr(`${tcpAddress(address, port)}/p2p/${peerId}`)).catch((error) => {
      logger.debug({ peerId, reason: messageOf(error) }, "cannot reach a discovered peer");
    });
  }

  async #announce(host: GossipHost): Promise<string[]> {
    const { ip, announceIp = ip, network, appVersion, identity, clock } = this.#options;
    const { announceServerName: dnsName = "", announceRpcPort = host.rpcPort } = this.#options;
    const body: ContactInfoContentBody = {
      gossipAddress: addressInfo(announceIp, this.#announcedPort),
      rpcAddress: { ...addressInfo(announceIp, announceRpcPort), dnsName },
      excludedHashes: [],
      count: await host.messageCount().catch(() => 0),
      hubVersion: PROTOCOL_VERSION,
      network,
      appVersion,
      timestamp: clock(),
    };
    return this.#publish(this.#topics.contactInfo, { contactInfoContent: signContactInfo(body, identity.signer) });
  }

  #hasSubscribers(topic: string): boolean {
    return this.#node.services.pubsub.getSubscribers(topic).length > 0;
  }

  /** Returns the peers reached. A failure is only logged, because diff sync delivers what gossip misses. */
  async #publish(topic: string, content: Content): Promise<string[]> {
    const { pubsub } = this.#node.services;
    const { identity, clock, logger } = this.#options;
    try {
      if (!this.#hasSubscribers(topic)) return [];
      const { recipients } = await pubsub.publish(topic, encodePayload(content, topic, identity.multihash, clock()));
      return recipients.map(String);
    } catch (error) {
      logger.debug({ topic, reason: messageOf(error) }, "publishing failed");
      return [];
    }
  }
}
