import { EMPTY, joinBytes, startsWith } from "@lyman/common";
import { type IdList, MAX_SYNC_IDS, type ReconcileNode } from "@lyman/protocol";
import type { Child } from "@lyman/trie";
import { isSameTrie, PeerFault, type Replica } from "../types.ts";
import type { DifferingSeconds } from "./agreement.ts";
import { FEW_IDS, MAX_PREFETCHED_CHILDREN, MAX_QUERIES } from "./limits.ts";

/** No id is longer, so no honest trie is deeper. */
const MAX_DEPTH = 36;
/** With more pending subtrees than this, the walk goes depth first, which bounds its memory. */
const MAX_DIFFERENCES = 32_768;
/** With this few differences, round trips cost more than bytes, so larger subtrees are listed whole. */
const FEW_DIFFERENCES = 2;
const IDS_WORTH_A_ROUND_TRIP = 256;
const LISTED_PER_REQUEST = 2048;

/** A subtree whose hashes differ. */
interface Difference {
  prefix: Buffer;
  theirCount: number;
  ourCount: number;
}

export interface Queries {
  nodes: Difference[];
  lists: Difference[];
}

/** A subtree of ours that the peer lacks, except for the ids in `theirs`. */
interface Surplus {
  prefix: Buffer;
  /** The number of ids in the subtree when the walk found it. */
  size: number;
  theirs?: ReadonlySet<string>;
}

const keyOf = (bytes: Buffer): string => bytes.toString("latin1");

/** Descends our trie and a peer's where their hashes differ, oldest first, to find the ids that each side lacks. */
export class Walk {
  /** How many of our ids the peer lacks, as far as the walk has got. */
  surplusCount = 0;
  readonly #trie: Replica["trie"];
  readonly #makesOffers: boolean;
  readonly #startAt: Buffer;
  readonly #seconds: DifferingSeconds | undefined;
  /** A stack: the subtree to visit next is at the end. */
  readonly #differences: Difference[] = [];
  readonly #surplus: Surplus[] = [];

  /**
   * @param startAt The prefix to resume at. Older subtrees are visited last.
   * @param seconds Is told where the tries differ.
   */
  constructor(trie: Replica["trie"], makesOffers: boolean, startAt = EMPTY, seconds?: DifferingSeconds) {
    this.#seconds = seconds;
    this.#startAt = startAt;
    this.#trie = trie;
    this.#makesOffers = makesOffers;
  }

  get position(): Buffer | undefined {
    return this.#differences.at(-1)?.prefix;
  }

  get isDone(): boolean {
    return this.#differences.length === 0 && this.#surplus.length === 0;
  }

  /** The prefixes of the subtrees that are still to be visited or offered. */
  get pending(): Buffer[] {
    return [...this.#differences, ...this.#surplus].map(({ prefix }) => prefix);
  }

  nextQueries(limit: number): Queries {
    const queries: Queries = { nodes: [], lists: [] };
    // Ask nothing more until the queued offers have been sent, so that the offer queue stays bounded.
    if (this.#surplus.length > MAX_SYNC_IDS) return queries;
    const listable = this.#differences.length <= FEW_DIFFERENCES ? IDS_WORTH_A_ROUND_TRIP : FEW_IDS;
    let left = this.#differences.length > MAX_DIFFERENCES ? 1 : limit;
    for (let listed = 0; left > 0 && listed < LISTED_PER_REQUEST; left--) {
      const difference = this.#differences.pop();
      if (!difference) break;
      const { theirCount, ourCount } = difference;
      const isWorthListing = theirCount <= listable || (theirCount < MAX_SYNC_IDS && ourCount < theirCount / 2);
      queries[isWorthListing ? "lists" : "nodes"].push(difference);
      if (isWorthListing) listed += theirCount;
    }
    return queries;
  }

  /** Returns the next of our ids that the peer seems to lack: about `enough`, and at most twice that. */
  async nextOffers(enough: number): Promise<Buffer[]> {
    const offers: Buffer[] = [];
    while (offers.length < enough && this.#surplus.length > 0) {
      // Subtrees are read in batches, because each query to the trie waits for the commit under way.
      const taken = this.#takeSurplus(enough - offers.length);
      const lists = await Promise.all(taken.map(({ prefix }) => this.#trie.idsBeneath(prefix, enough + 1)));
      const left: Surplus[] = [];
      for (const [index, surplus] of taken.entries()) {
        const [{ prefix, theirs }, ids = []] = [surplus, lists[index]];
        if (offers.length >= enough) left.push(surplus);
        else if (ids.length <= enough) offers.push(...ids.filter((id) => !theirs?.has(keyOf(id))));
        else {
          const children = (await this.#trie.node(prefix))?.children ?? [];
          left.push(...children.map(({ byte, count }) => ({ prefix: joinBytes(prefix, byte), size: count, theirs })));
        }
      }
      this.#surplus.push(...left.reverse());
    }
    return offers;
  }

  #takeSurplus(enough: number): Surplus[] {
    const taken: Surplus[] = [];
    for (let size = 0; size < enough && taken.length < MAX_QUERIES; ) {
      const surplus = this.#surplus.pop();
      if (!surplus) break;
      taken.push(surplus);
      size += surplus.size;
    }
    return taken;
  }

  /** Compares the requested nodes with ours, and descends into any deeper nodes that the peer included. */
  async compare(prefixes: readonly Buffer[], nodes: readonly ReconcileNode[]): Promise<void> {
    const theirs = new Map(nodes.map(({ prefix, children }) => [keyOf(prefix), children]));
    const asked = new Set(prefixes.map(keyOf));
    const unasked = [...theirs].reduce((sum, [key, children]) => sum + (asked.has(key) ? 0 : children.length), 0);
    if (unasked > MAX_PREFETCHED_CHILDREN) throw new PeerFault("the peer sent too many nodes that were not asked for");
    for (let level = prefixes; level.length > 0; ) {
      const found = await Promise.all(
        level.map((prefix) => this.#compareNode(prefix, theirs.get(keyOf(prefix)) ?? [])),
      );
      const next: Buffer[] = [];
      for (const difference of found.flat()) {
        if (theirs.has(keyOf(difference.prefix))) next.push(difference.prefix);
        else this.#differences.push(difference);
      }
      level = next;
    }
    const lap = ({ prefix }: Difference): number =>
      Number(prefix.compare(this.#startAt) < 0 && !startsWith(this.#startAt, prefix));
    this.#differences.sort((a, b) => lap(b) - lap(a) || b.prefix.compare(a.prefix));
  }

  /** Compares the peer's list of a subtree's ids with ours. Returns the ids that we lack. */
  async readList(difference: Difference, { suffixes, isTooLong }: IdList): Promise<Buffer[]> {
    const { prefix, ourCount } = difference;
    if (isTooLong) {
      // The subtree has grown since it was counted.
      this.#differences.push({ ...difference, theirCount: Number.POSITIVE_INFINITY });
      return [];
    }
    if (suffixes.length > MAX_SYNC_IDS || suffixes.some(({ length }) => prefix.length + length > MAX_DEPTH)) {
      throw new PeerFault("the peer's list of ids, or an id in it, is too long");
    }
    const ids = suffixes.map((suffix) => joinBytes(prefix, suffix));
    const [lacking] = await Promise.all([this.#trie.lacking(ids), this.#seconds?.addIds(prefix, ids)]);
    const surplus = ourCount - (ids.length - lacking.length);
    if (surplus > 0) this.#addSurplus({ prefix, size: ourCount, theirs: new Set(ids.map(keyOf)) }, surplus);
    return lacking;
  }

  async #compareNode(prefix: Buffer, theirChildren: readonly Child[]): Promise<Difference[]> {
    if (prefix.length >= MAX_DEPTH) throw new PeerFault("the peer's trie is deeper than any id is long");
    if (theirChildren.some(({ byte }, index) => byte > 255 || byte <= (theirChildren[index - 1]?.byte ?? -1))) {
      throw new PeerFault("the peer's node is malformed");
    }
    const ours = await this.#trie.node(prefix);
    // Our node is a leaf, so it has no children to compare. Its one id is offered in case the peer lacks it.
    if (ours?.count === 1 && ours.children.length === 0) this.#addSurplus({ prefix, size: 1 }, 0);
    const unmatched = new Map(ours?.children.map((child) => [child.byte, child]));
    const differences: Difference[] = [];
    for (const child of theirChildren.filter(({ count }) => count > 0)) {
      const twin = unmatched.get(child.byte);
      unmatched.delete(child.byte);
      if (isSameTrie(twin, child)) continue;
      differences.push({ prefix: joinBytes(prefix, child.byte), theirCount: child.count, ourCount: twin?.count ?? 0 });
    }
    for (const { byte, count } of [...unmatched.values()].reverse())
      this.#addSurplus({ prefix: joinBytes(prefix, byte), size: count }, count);
    for (const difference of differences) this.#seconds?.addSubtree(difference.prefix);
    for (const byte of unmatched.keys()) await this.#seconds?.addIds(joinBytes(prefix, byte), []);
    return differences;
  }

  #addSurplus(surplus: Surplus, count: number): void {
    this.surplusCount += count;
    if (this.#makesOffers) this.#surplus.push(surplus);
  }
}
