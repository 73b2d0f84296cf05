import { EMPTY, joinBytes } from "@lyman/common";
import {
  type IdList,
  MAX_SYNC_IDS,
  type ReconcileNode,
  type ReconcileReply,
  type ReconcileRequest,
} from "@lyman/protocol";
import { isSameTrie, PeerFault, type Replica } from "../types.ts";
import { agreedByReport } from "./agreement.ts";
import { takeBatch } from "./batch.ts";
import type { SyncDownloader } from "./downloader.ts";
import type { Outcome } from "./initiator.ts";
import { BATCHES_IN_FLIGHT, FEW_IDS, MAX_LISTED_IDS, MAX_PREFETCHED_CHILDREN, MAX_QUERIES } from "./limits.ts";

/** A reply includes the next level of the trie, unrequested, if that level has no more nodes than this. */
const MAX_PREFETCHED_NODES = 32;

interface ResponderOptions {
  /** The most batches that are merged concurrently. With 1, a sync is deterministic. */
  inFlight?: number;
  /** Reports a failed merge at once. The next request would throw the error too, but the peer may send no more. */
  onFailure?(error: unknown): void;
}

/** The side of a sync that answers. */
export class Responder {
  /** Set once the last request is answered. */
  outcome: Outcome | undefined;
  readonly #replica: Replica;
  readonly #downloader: SyncDownloader;
  readonly #inFlight: number;
  readonly #onFailure: (error: unknown) => void;
  readonly #merging: Promise<void>[] = [];
  #oldestLackedAt = Number.POSITIVE_INFINITY;

  constructor(replica: Replica, downloader: SyncDownloader, options: ResponderOptions = {}) {
    this.#replica = replica;
    this.#downloader = downloader;
    this.#inFlight = options.inFlight ?? BATCHES_IN_FLIGHT;
    this.#onFailure = options.onFailure ?? (() => {});
  }

  async answer(request: ReconcileRequest): Promise<ReconcileReply> {
    const { root: theirRoot, nodePrefixes, listPrefixes, wants, offers, messages, lacking, agreement } = request;
    const longest = Math.max(wants.length, offers.length, messages.length);
    if (nodePrefixes.length + listPrefixes.length > MAX_QUERIES || longest > MAX_SYNC_IDS) {
      throw new PeerFault("the peer's request is too large");
    }
    const { trie, naming } = this.#replica;
    const { timeline } = naming;
    const isLast = lacking !== undefined;
    await this.#merge(messages, isLast ? 0 : this.#inFlight - 1);
    if (isLast) this.#downloader.close();

    const root = theirRoot && (await trie.root());
    const isMatch = isSameTrie(root, theirRoot);
    // The nodes that come with a root are all that the caller needs, so none beneath them are added.
    const isOpening = !!theirRoot && !isLast && nodePrefixes.length === 0;
    const [nodes, lists, unheld, agreedUpTo] = await Promise.all([
      theirRoot && isMatch ? [] : this.#describe(isOpening ? [EMPTY] : nodePrefixes, isOpening || !theirRoot),
      this.#list(listPrefixes),
      trie.lacking(offers),
      timeline && agreement && agreedByReport(agreement, trie, timeline),
    ]);
    this.#noteLacked([...wants, ...unheld]);
    if (theirRoot && (isLast || isMatch))
      this.outcome = { theirRoot, isMatch, theyLack: lacking ?? 0, agreedUpTo, oldestLackedAt: this.#oldestLackedAt };
    return {
      root,
      nodes,
      lists,
      messages: takeBatch(this.#replica, [...wants]),
      wants: this.#downloader.choose(unheld),
      merged: this.#downloader.merged,
      lacking: this.#downloader.lacking,
    };
  }

  #noteLacked(ids: readonly Buffer[]): void {
    const { timeline } = this.#replica.naming;
    const oldest = ids.reduce((least, id) => (least && least.compare(id) <= 0 ? least : id), ids[0]);
    if (timeline && oldest) this.#oldestLackedAt = Math.min(this.#oldestLackedAt, timeline.startOf(oldest));
  }

  /** Starts a merge, and waits until at most `backlog` batches are unmerged. This is the backpressure on the sender. */
  async #merge(messages: Buffer[], backlog: number): Promise<void> {
    if (messages.length > 0) {
      const merging = this.#downloader.take(messages);
      merging.catch(this.#onFailure);
      this.#merging.push(merging);
    }
    while (this.#merging.length > backlog) await this.#merging.shift();
  }

  async #describe(prefixes: Buffer[], prefetches: boolean): Promise<ReconcileNode[]> {
    const described: ReconcileNode[] = [];
    let childCount = 0;
    for (let level = prefixes; level.length > 0; ) {
      const nodes = await Promise.all(
        level.map(async (prefix) => ({ prefix, children: (await this.#replica.trie.node(prefix))?.children ?? [] })),
      );
      childCount += nodes.reduce((sum, { children }) => sum + children.length, 0);
      if (level !== prefixes && childCount > MAX_PREFETCHED_CHILDREN) break;
      described.push(...nodes);
      level = nodes.flatMap(({ prefix, children }) =>
        children.filter(({ count }) => count > FEW_IDS).map(({ byte }) => joinBytes(prefix, byte)),
      );
      if (!prefetches || level.length > MAX_PREFETCHED_NODES) break;
    }
    return described;
  }

  async #list(prefixes: Buffer[]): Promise<IdList[]> {
    const { trie } = this.#replica;
    // Counts come first, so that no more ids are read than the reply can hold.
    const nodes = await Promise.all(prefixes.map((prefix) => trie.node(prefix)));
    let capacity = MAX_LISTED_IDS;
    const lists = prefixes.map(async (prefix, index) => {
      const [count, limit] = [nodes[index]?.count ?? 0, Math.max(Math.min(capacity, MAX_SYNC_IDS), FEW_IDS)];
      if (count > limit) return { isTooLong: true, suffixes: [] };
      capacity -= count;
      const ids = await trie.idsBeneath(prefix, limit + 1);
      const isTooLong = ids.length > limit;
      return { isTooLong, suffixes: isTooLong ? [] : ids.map((id) => id.subarray(prefix.length)) };
    });
    return Promise.all(lists);
  }
}
