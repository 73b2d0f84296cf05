// Finds the moment before which two tries are equal. Sync ids begin with their time, so each second is one subtree.
import type { Agreement, ReconcileNode } from "@lyman/protocol";
import type { Summary } from "@lyman/trie";
import { isSameTrie, PeerFault, type Replica, type Timeline } from "../types.ts";

/** The most seconds that are compared again at the end of a sync. With Hubble, each can take a call. */
const MAX_SECONDS = 64;
/** How many of a subtree's ids are read to find their seconds, beyond those that the peer holds too. */
const MAX_IDS_READ = 64;

/**
 * The oldest seconds in which a walk found the tries to differ. All other seconds before `limitMs` had equal hashes or
 * ids. Under traffic even old seconds differ for a moment, since a new message can replace or prune an old one. So these
 * seconds are compared again after the transfer, and only those that still differ count.
 */
export class DifferingSeconds {
  /** Nothing is known from this time on, because too many older seconds differ. */
  #limitMs = Number.POSITIVE_INFINITY;
  readonly #startsMs = new Set<number>();
  readonly #trie: Replica["trie"];
  readonly #timeline: Timeline;

  constructor(trie: Replica["trie"], timeline: Timeline) {
    this.#trie = trie;
    this.#timeline = timeline;
  }

  /** Notes a subtree whose hashes differ. One that spans several seconds is left for the walk to look into. */
  addSubtree(prefix: Buffer): void {
    if (prefix.length === this.#timeline.prefixBytes) this.#add(prefix);
  }

  /** Notes the seconds in which our ids beneath `prefix` differ from `theirs`, which is all that the peer has there. */
  async addIds(prefix: Buffer, theirs: readonly Buffer[]): Promise<void> {
    const { prefixBytes, startOf } = this.#timeline;
    if (prefix.length >= prefixBytes) return this.addSubtree(prefix);
    if (startOf(prefix) >= this.#limitMs) return;
    const most = theirs.length + MAX_IDS_READ;
    const ours = await this.#trie.idsBeneath(prefix, most);
    const lastRead = ours[most - 1];
    if (lastRead) this.#limitMs = Math.min(this.#limitMs, startOf(lastRead));
    const unmatched = new Map(theirs.map((id) => [id.toString("latin1"), id]));
    for (const id of ours) if (!unmatched.delete(id.toString("latin1"))) this.#add(id);
    for (const id of unmatched.values()) this.#add(id);
  }

  hasOneBefore(unixMs: number): boolean {
    return Math.min(...this.#startsMs) < unixMs;
  }

  /** The seconds to compare again, with our hashes of them as they are now. */
  async report(): Promise<Agreement> {
    const startsMs = [...this.#startsMs].filter((startMs) => startMs < this.#limitMs);
    const seconds = startsMs.map(async (startMs) => ({
      startMs,
      summary: await this.#trie.node(this.#timeline.prefixOf(startMs)),
    }));
    return { seconds: await Promise.all(seconds), limitMs: Number.isFinite(this.#limitMs) ? this.#limitMs : undefined };
  }

  #add(idOrPrefix: Buffer): void {
    const startMs = this.#timeline.startOf(idOrPrefix);
    if (startMs >= this.#limitMs || this.#startsMs.add(startMs).size <= MAX_SECONDS) return;
    const newestMs = Math.max(...this.#startsMs);
    this.#startsMs.delete(newestMs);
    this.#limitMs = Math.min(this.#limitMs, newestMs);
  }
}

/** The nodes that hold the reported seconds' hashes. A second's own node would not do, as a leaf lists no children. */
export function parentsOf({ seconds }: Agreement, timeline: Timeline): Buffer[] {
  return distinct(seconds.map(({ startMs }) => timeline.prefixOf(startMs).subarray(0, -1)));
}

/** Every node from the root down to the parents of these moments' seconds. */
export function pathsTo(momentsMs: readonly number[], timeline: Timeline): Buffer[] {
  const prefixes = momentsMs.map(timeline.prefixOf);
  return distinct(prefixes.flatMap((prefix) => Array.from(prefix, (_, depth) => prefix.subarray(0, depth))));
}

function distinct(prefixes: Buffer[]): Buffer[] {
  return [...new Map(prefixes.map((prefix) => [prefix.toString("latin1"), prefix])).values()];
}

/** For the initiator: the time before which the tries agree, given the peer's nodes at `parentsOf`. May be infinite. */
export function agreedByNodes(ours: Agreement, theirs: readonly ReconcileNode[], timeline: Timeline): number {
  return firstDifference(ours, (startMs) => {
    const prefix = timeline.prefixOf(startMs);
    const parent = theirs.find((node) => node.prefix.equals(prefix.subarray(0, -1)));
    return parent?.children.find(({ byte }) => byte === prefix.at(-1));
  });
}

/** For the responder: the time before which the tries agree, given the initiator's report. May be infinite. */
export async function agreedByReport(theirs: Agreement, trie: Replica["trie"], timeline: Timeline): Promise<number> {
  if (theirs.seconds.length > MAX_SECONDS) throw new PeerFault("the peer reports too many seconds");
  const reading = theirs.seconds.map(
    async ({ startMs }) => [startMs, await trie.node(timeline.prefixOf(startMs))] as const,
  );
  const ours = new Map(await Promise.all(reading));
  return firstDifference(theirs, (startMs) => ours.get(startMs));
}

function firstDifference({ seconds, limitMs }: Agreement, otherAt: (startMs: number) => Summary | undefined): number {
  const differing = seconds.filter(({ startMs, summary }) => !isSameTrie(summary, otherAt(startMs)));
  return Math.min(limitMs ?? Number.POSITIVE_INFINITY, ...differing.map(({ startMs }) => startMs));
}
