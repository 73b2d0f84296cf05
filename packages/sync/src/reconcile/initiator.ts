import { type Clock, EMPTY } from "@lyman/common";
import { type IdList, MAX_SYNC_IDS, type ReconcileReply, ReconcileRequest } from "@lyman/protocol";
import type { Summary } from "@lyman/trie";
import { isSameTrie, PeerFault, PeerStall, type Replica, type SyncPeer } from "../types.ts";
import { agreedByNodes, DifferingSeconds, parentsOf, pathsTo } from "./agreement.ts";
import { takeBatch } from "./batch.ts";
import { hashKey } from "./download-tracker.ts";
import type { SyncDownloader } from "./downloader.ts";
import { BATCHES_IN_FLIGHT, IDLE_TIMEOUT, MAX_QUERIES, SYNC_TIMEOUT } from "./limits.ts";
import { type Queries, Walk } from "./walk.ts";

const IDS_PER_BATCH = MAX_SYNC_IDS / 2;
/** The walk waits while more ids than this are queued for download or upload. */
const MAX_BACKLOG = 2048;
const ONE_WAY_QUERIES = 4;

/** The result of a sync that ran to its end. */
export interface Outcome {
  theirRoot: Summary;
  isMatch: boolean;
  /** The number of our records that the peer still lacks. */
  theyLack: number;
  /** The tries were shown to be equal before this time, in Unix milliseconds. Infinite if no second differed. */
  agreedUpTo?: number;
  /** Without `agreedUpTo`: the time of the oldest id that either side was seen to lack. */
  oldestLackedAt?: number;
}

interface InitiatorOptions {
  peer: SyncPeer;
  replica: Replica;
  downloader: SyncDownloader;
  clock: Clock;
  /** The most concurrent requests. With 1, a sync is deterministic, which the simulation needs. */
  inFlight?: number;
  /** The `position` at which an earlier sync failed. */
  resumeAt?: Buffer;
  /** The period whose messages gossip is still delivering. If the tries differ only there, nothing is transferred. */
  leftToGossip?: Period;
  /** Waits until the gossip that is under way has arrived. Called if a second before that period differed. */
  awaitGossip?(): Promise<unknown>;
}

/** In Unix milliseconds, and at most ten seconds long. */
export interface Period {
  fromMs: number;
  toMs: number;
}

function rootIn({ root }: ReconcileReply): Summary {
  if (!root) throw new PeerFault("the peer did not send its root");
  return root;
}

/** The side of a sync that dials. It downloads what we lack and, to a two-way peer, uploads what the peer lacks. */
export class Initiator {
  /** The number of our messages that the peer says it has merged. */
  sent = 0;
  /** Whether the peer has answered at all. */
  hasBegun = false;
  readonly #options: InitiatorOptions;
  readonly #wanted: Buffer[] = [];
  readonly #owed: Buffer[] = [];
  #delivered = 0;
  #walk: Walk | undefined;

  constructor(options: InitiatorOptions) {
    this.#options = options;
  }

  /** The trie prefix that the walk would visit next. */
  get position(): Buffer | undefined {
    return this.#walk?.position;
  }

  /**
   * Rejects if any call fails. Messages that were merged before the failure stay.
   * @param shouldYield Called if the roots differ. If it returns true, the sync ends there, with no outcome.
   */
  async run(shouldYield: () => boolean = () => false): Promise<Outcome | undefined> {
    const { peer, replica, downloader, resumeAt, leftToGossip, awaitGossip } = this.#options;
    const { timeline } = replica.naming;
    const ourFirst = await replica.trie.root();
    // With the nodes that lead to that period, the first reply shows whether anything else differs.
    const paths = timeline && leftToGossip ? pathsTo([leftToGossip.fromMs, leftToGossip.toMs], timeline) : [];
    const firstReply = await this.#ask({ root: ourFirst, nodePrefixes: paths });
    const theirFirst = rootIn(firstReply);
    if (isSameTrie(ourFirst, theirFirst)) return { theirRoot: theirFirst, isMatch: true, theyLack: 0 };
    if (shouldYield()) return undefined;

    const seconds = timeline && new DifferingSeconds(replica.trie, timeline);
    const walk = new Walk(replica.trie, peer.isTwoWay, resumeAt, seconds);
    this.#walk = walk;
    await walk.compare([EMPTY], firstReply.nodes);
    const messages = this.#isLeftToGossip(walk) ? [] : await this.#exchange(walk);
    const found =
      walk.pending.length + walk.surplusCount + downloader.merged + downloader.lacking + downloader.deferred;
    // The message that has replaced an old one on one hub may be too new for the walk to have seen it.
    if (leftToGossip && seconds?.hasOneBefore(leftToGossip.fromMs)) await awaitGossip?.();
    downloader.close();
    const [root, agreement] = await Promise.all([replica.trie.root(), seconds?.report()]);
    const nodePrefixes = timeline && agreement ? parentsOf(agreement, timeline) : [];
    const lastReply = await this.#ask({ root, messages, lacking: downloader.lacking, agreement, nodePrefixes });
    const theirRoot = rootIn(lastReply);

    const isMatch = isSameTrie(root, theirRoot);
    // Differing roots must come from differing ids, except with old versions of Hubble, which hash ids differently.
    if (peer.isTwoWay && found === 0 && isSameTrie(ourFirst, root) && isSameTrie(theirFirst, theirRoot)) {
      throw new PeerFault("the peer's hashes differ from ours, but no ids differ");
    }
    const agreedUpTo = timeline && agreement && agreedByNodes(agreement, lastReply.nodes, timeline);
    return { theirRoot, isMatch, theyLack: peer.isTwoWay ? lastReply.lacking : walk.surplusCount, agreedUpTo };
  }

  #isLeftToGossip(walk: Walk): boolean {
    const { replica, leftToGossip } = this.#options;
    const { timeline } = replica.naming;
    if (!timeline || !leftToGossip) return false;
    return walk.pending.every((prefix) => {
      const startMs = timeline.startOf(prefix);
      return prefix.length >= timeline.prefixBytes && startMs >= leftToGossip.fromMs && startMs <= leftToGossip.toMs;
    });
  }

  /** Walks the tries and transfers the differences. Returns the last uploads, which go with the final request. */
  async #exchange(walk: Walk): Promise<Buffer[]> {
    const { peer, replica, downloader, clock, inFlight = BATCHES_IN_FLIGHT } = this.#options;
    const running = new Set<Promise<void>>();
    const endsAt = clock() + SYNC_TIMEOUT.ms;
    let lastProgress = { moved: 0, at: clock() };
    try {
      for (;;) {
        const moved = downloader.merged + this.sent;
        if (moved > lastProgress.moved) lastProgress = { moved, at: clock() };
        if (clock() - lastProgress.at > IDLE_TIMEOUT.ms) throw new PeerStall(IDLE_TIMEOUT.message);
        if (clock() > endsAt) throw new Error(SYNC_TIMEOUT.message);
        if (running.size >= inFlight) {
          await Promise.race(running);
          continue;
        }

        const wasIdle = running.size === 0;
        const offers = this.#owed.length < MAX_BACKLOG ? await walk.nextOffers(IDS_PER_BATCH) : [];
        const limit = peer.isTwoWay ? MAX_QUERIES : ONE_WAY_QUERIES;
        const queries = walk.nextQueries(this.#wanted.length < MAX_BACKLOG ? limit : 0);
        const wants = this.#wanted.splice(0, IDS_PER_BATCH);
        const messages = takeBatch(replica, this.#owed);
        const expectsMore = queries.nodes.length + queries.lists.length + offers.length + wants.length > 0;
        if (wasIdle && !expectsMore && walk.isDone && this.#owed.length === 0) return messages;

        if (expectsMore || messages.length > 0) {
          const round = this.#round(walk, queries, { wants, offers, messages });
          running.add(round);
          // A failed round stays in `running`, so that the next `Promise.race` throws its error.
          round.then(
            () => running.delete(round),
            () => {},
          );
        } else if (running.size > 0) await Promise.race(running);
      }
    } finally {
      if (running.size > 0) peer.close();
      await Promise.allSettled(running);
    }
  }

  async #round(
    walk: Walk,
    { nodes, lists }: Queries,
    transfers: Pick<ReconcileRequest, "wants" | "offers" | "messages">,
  ): Promise<void> {
    const { downloader } = this.#options;
    const [nodePrefixes, listPrefixes] = [nodes.map(({ prefix }) => prefix), lists.map(({ prefix }) => prefix)];
    const reply = await this.#ask({ ...transfers, nodePrefixes, listPrefixes });

    const offered = new Set(transfers.offers.map(hashKey));
    if (!reply.wants.every((id) => offered.delete(hashKey(id))))
      throw new PeerFault("the peer wants what was not offered");
    this.#owed.push(...reply.wants);
    if (reply.lists.length < lists.length) throw new PeerFault("the peer left out a list");

    const taking = downloader.take(reply.messages);
    // A reply may be truncated, so request the missing messages again. If the reply has no messages, the peer has
    // deleted them.
    if (reply.messages.length > 0) this.#wanted.push(...transfers.wants.filter((id) => downloader.isAwaited(id)));
    const reading = lists.map(async (difference, index) => {
      const lacking = await walk.readList(difference, reply.lists[index] as IdList);
      this.#wanted.push(...downloader.choose(lacking));
    });
    // Wait for all to settle before throwing, so that a faulty list cannot end the round in the middle of a merge.
    await Promise.allSettled([taking, ...reading]);
    await Promise.all([taking, ...reading]);
    if (nodePrefixes.length > 0) await walk.compare(nodePrefixes, reply.nodes);
  }

  async #ask(request: Partial<ReconcileRequest>): Promise<ReconcileReply> {
    this.#delivered += request.messages?.length ?? 0;
    const reply = await this.#options.peer.ask(ReconcileRequest.create(request));
    if (reply.merged > this.#delivered) throw new PeerFault("the peer claims to have merged more than it was given");
    this.hasBegun = true;
    this.sent = Math.max(this.sent, reply.merged);
    return reply;
  }
}
