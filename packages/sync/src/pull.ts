import {
  EMPTY,
  type ErrCode,
  HASH_BYTES,
  type HubError,
  joinBytes,
  MAX_BATCH_MESSAGES,
  MAX_SYNC_IDS,
  parseMessageSyncId,
  startsWith,
  statedHash,
} from "@lyman/protocol";
import type { Summary, Trie, TrieNode } from "@lyman/trie";

/** Enough to keep the verifier, the writer and the network busy at once. It also bounds memory. */
const CALLS_IN_FLIGHT = 8;
/** Up to this many ids, listing them costs less than further round trips. */
const FEW_IDS = 64;
/** A few missing messages do not wait for a full batch longer than this. */
const MAX_STEPS_PER_FETCH = 32;
/** No id is longer, so no honest trie is deeper. */
const MAX_DEPTH = 36;

/** The other hub. Nothing that it says is trusted. */
export interface SyncPeer {
  /** All blank if it has no node there. */
  node(prefix: Buffer): Promise<TrieNode>;
  ids(prefix: Buffer): Promise<Buffer[]>;
  messages(ids: Buffer[]): Promise<Buffer[]>;
}

/** This hub. */
export interface Replica {
  trie: Pick<Trie, "node" | "has">;
  /** Gives a refusal, or nothing, for each message. */
  accept(messages: Buffer[]): Promise<(HubError | undefined)[]>;
}

export interface PullReport {
  merged: number;
  refused: Partial<Record<ErrCode, number>>;
}

/** A subtree whose hashes differ. */
interface Difference {
  prefix: Buffer;
  theirCount: number;
  ourCount: number;
}

export function isSameTrie(ours: Summary | undefined, theirs: Summary): boolean {
  // An emptied trie and a new one have different hashes.
  return theirs.count === 0 ? !ours?.count : !!ours?.hash.equals(theirs.hash);
}

function isWorthListing({ theirCount, ourCount }: Difference): boolean {
  return theirCount <= FEW_IDS || (theirCount < MAX_SYNC_IDS && ourCount < theirCount / 2);
}

const hashKey = (bytes: Buffer): string => bytes.subarray(-HASH_BYTES).toString("latin1");

/** One walk over the parts of a peer's trie that differ from ours, oldest first, fetching the messages that we lack. */
export class Pull {
  readonly report: PullReport = { merged: 0, refused: {} };
  readonly #peer: SyncPeer;
  readonly #replica: Replica;
  readonly #differences: Difference[] = [{ prefix: EMPTY, theirCount: Number.POSITIVE_INFINITY, ourCount: 0 }];
  readonly #wanted: Buffer[] = [];
  #stepsSinceFetch = 0;

  constructor(peer: SyncPeer, replica: Replica) {
    this.#peer = peer;
    this.#replica = replica;
  }

  get isComplete(): boolean {
    return this.#differences.length === 0 && this.#wanted.length === 0;
  }

  /**
   * Rejects if any call fails; what was merged by then stays.
   * @param shouldPause Once it says so, the walk returns. The next run goes on from there.
   */
  async run(shouldPause: () => boolean = () => false): Promise<void> {
    const running = new Set<Promise<void>>();
    try {
      for (;;) {
        const step = running.size < CALLS_IN_FLIGHT && !shouldPause() && this.#nextStep(running.size === 0);
        if (step) {
          running.add(step);
          // A failed step stays in the set, where the next race finds it.
          step.then(
            () => running.delete(step),
            () => {},
          );
        } else if (running.size > 0) await Promise.race(running);
        else return;
      }
    } finally {
      await Promise.allSettled(running);
    }
  }

  #nextStep(isIdle: boolean): Promise<void> | undefined {
    const isOverdue = this.#stepsSinceFetch >= MAX_STEPS_PER_FETCH || (isIdle && this.#differences.length === 0);
    if (this.#wanted.length >= (isOverdue ? 1 : MAX_BATCH_MESSAGES)) {
      this.#stepsSinceFetch = 0;
      return this.#fetch(this.#wanted.splice(0, MAX_BATCH_MESSAGES));
    }
    const difference = this.#differences.pop();
    if (!difference) return undefined;
    this.#stepsSinceFetch++;
    return isWorthListing(difference) ? this.#list(difference.prefix) : this.#compare(difference.prefix);
  }

  async #compare(prefix: Buffer): Promise<void> {
    if (prefix.length >= MAX_DEPTH) throw new Error("the peer's trie is deeper than any id is long");
    const [theirs, ours] = await Promise.all([this.#peer.node(prefix), this.#replica.trie.node(prefix)]);
    const ourChildren = new Map(ours?.children.map((child) => [child.byte, child]));
    for (const child of theirs.children.toReversed()) {
      const twin = ourChildren.get(child.byte);
      if (isSameTrie(twin, child)) continue;
      this.#differences.push({
        prefix: joinBytes(prefix, child.byte),
        theirCount: child.count,
        ourCount: twin?.count ?? 0,
      });
    }
  }

  async #list(prefix: Buffer): Promise<void> {
    const ids = await this.#peer.ids(prefix);
    // The subtree has grown since it was counted, and the list may be cut short.
    if (ids.length >= MAX_SYNC_IDS) return this.#compare(prefix);
    for (const id of ids) {
      if (!startsWith(id, prefix)) throw new Error("the peer listed an id outside the prefix asked for");
      // Chain events and fnames come only from our own sources: a peer cannot prove them.
      if (parseMessageSyncId(id) && !this.#replica.trie.has(id)) this.#wanted.push(id);
    }
  }

  async #fetch(ids: Buffer[]): Promise<void> {
    const messages = await this.#peer.messages(ids);
    const outstanding = new Map(ids.map((id) => [hashKey(id), id]));
    for (const message of messages) {
      if (!outstanding.delete(hashKey(statedHash(message))))
        throw new Error("the peer sent a message that was not asked for");
    }
    // A reply is cut short at the size limit. An empty one means that the peer no longer has them.
    if (messages.length > 0) this.#wanted.push(...outstanding.values());

    for (const refusal of await this.#replica.accept(messages)) {
      if (refusal) this.report.refused[refusal.errCode] = (this.report.refused[refusal.errCode] ?? 0) + 1;
      else this.report.merged++;
    }
  }
}
