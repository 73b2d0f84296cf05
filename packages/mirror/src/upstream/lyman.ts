import {
  type FarcasterNetwork,
  FROM_EVENT_HEADER,
  HubError,
  type HubStatus,
  OLDEST_EVENT_HEADER,
  type OnChainEvent,
  OUR_SHARD,
  type SetId,
} from "@lyman/protocol";
import { decodeEvent } from "./decode.ts";
import type { Dialect, EventBatch, Gap, GaslessKeys, UpstreamState } from "./dialect.ts";
import type { Upstream } from "./upstream.ts";

const HEADER_TIMEOUT_MS = 15_000;
/** The deepest reorg that a hub undoes. */
const MAX_REORG_BLOCKS = 4096;

/** Opens a subscription only to read one of its response headers. */
async function subscriptionHeader(upstream: Upstream, name: string, fromId?: number): Promise<string | undefined> {
  const stream = await upstream.openSubscription({ eventTypes: [], fromId }, AbortSignal.timeout(HEADER_TIMEOUT_MS));
  stream.cancel();
  return stream.header(name);
}

function hasUndone({ mirror, chains }: HubStatus, { chainId, blockNumber }: OnChainEvent, isSuspect: boolean): boolean {
  // An upstream that is itself a mirror reads no chain, but has made this check against its own upstream.
  if (mirror) return !isSuspect;
  const depth = (chains.find((chain) => chain.chainId === chainId)?.nextBlock ?? 0) - blockNumber;
  return depth > 0 && (!isSuspect || depth <= MAX_REORG_BLOCKS);
}

function lagMsOf({ now, isReady, mirror, chains }: HubStatus): number | undefined {
  if (mirror) return mirror.currentAt ? Math.max(0, now - mirror.currentAt) : undefined;
  // A hub stays ready for some minutes without its chain, and a mirror must not add its own minutes to those.
  const stalled = chains.filter(({ isFailing, isNodeBehind }) => isFailing || isNodeBehind);
  return isReady ? Math.max(0, ...stalled.map(({ currentAt }) => now - currentAt)) : undefined;
}

/** The dialect of a Lyman hub, whose event log has no gaps and whose export call returns every message. */
export class Lyman implements Dialect {
  readonly name = "Lyman";
  readonly fidsPerRead = 8;
  readonly staleCause = "reorg";
  readonly canLoseData = true;
  readonly listsCompactedLinks = true;
  readonly keepsKeyRemovals = true;
  readonly logsKeyEvents = true;
  readonly keyUseStepSeconds = 0;
  readonly idlePeriodsPerLagRead = 1;
  readonly countsKeyNonces: boolean;
  readonly lagMs: number | undefined;
  readonly network: FarcasterNetwork;
  readonly identity: string;
  readonly heads: ReadonlyMap<number, number>;
  readonly #upstream: Upstream;
  readonly #isMirror: boolean;
  /** The upstream's clock minus our monotonic clock. */
  readonly #clockOffsetMs: number;

  private constructor(upstream: Upstream, status: HubStatus, head: number) {
    const { network, peerId, mirror, now } = status;
    this.#clockOffsetMs = now - performance.now();
    this.#upstream = upstream;
    this.#isMirror = !!mirror;
    this.countsKeyNonces = this.#isMirror;
    this.lagMs = lagMsOf(status);
    this.network = network;
    this.identity = peerId;
    this.heads = new Map([[OUR_SHARD, head]]);
  }

  static async of(upstream: Upstream, status: HubStatus): Promise<Lyman> {
    if (status.mirror?.currentAt === 0)
      throw new HubError("unavailable", `${upstream.address} is a mirror that has not caught up, or is this very one`);
    return new Lyman(upstream, status, Number(await subscriptionHeader(upstream, FROM_EVENT_HEADER)));
  }

  now(): number {
    return performance.now() + this.#clockOffsetMs;
  }

  async readLagMs(): Promise<number | undefined> {
    return lagMsOf(await this.#upstream.read("getStatus", {}));
  }

  async state(cursor: (shard: number) => number): Promise<UpstreamState> {
    const status = await this.#upstream.read("getStatus", {});
    const areNamesFailing = status.problems.some(({ code }) => code === "fnames_failing");
    return {
      whyBehind: await this.#whyBehind(status, cursor(OUR_SHARD)),
      whyNamesBehind: areNamesFailing ? "the upstream cannot read its fname registry" : undefined,
      hasUndone: (event, isSuspect) => hasUndone(status, event, isSuspect),
    };
  }

  isHome(): boolean {
    return true;
  }

  async *messagesOf(fids: readonly number[]): AsyncGenerator<Buffer[]> {
    const ranges = fids.toSorted((a, b) => a - b).map((fid) => ({ first: fid, last: fid }));
    for await (const { messages } of this.#upstream.pages("exportMessages", { fids: ranges })) yield messages;
  }

  async gaslessKeysOf(fid: number, onUnsupported: (set: SetId) => void): Promise<GaslessKeys> {
    return this.#isMirror ? this.#upstream.gaslessKeysOf(fid, onUnsupported) : { signers: [], nonce: 0 };
  }

  async startOf(shard: number): Promise<number> {
    return this.heads.get(shard) ?? 0;
  }

  /** Looks up the last applied event, which also detects a hub that was reset or restored from a backup. */
  async gapAt(shard: number, fromId: number): Promise<Gap | undefined> {
    const head = this.heads.get(shard) ?? 0;
    if (fromId === head) return undefined;
    if (fromId > head) return "diverged";
    if (fromId === 0) return "trimmed";
    if ((await this.#upstream.events({ startId: fromId - 1, stopId: fromId })).length > 0) return undefined;
    // The hub sends this header only for an id that is older than it keeps.
    return (await subscriptionHeader(this.#upstream, OLDEST_EVENT_HEADER, fromId - 1)) ? "trimmed" : "diverged";
  }

  async *eventBatches(shard: number, fromId: number, signal: AbortSignal): AsyncGenerator<EventBatch> {
    const stream = await this.#upstream.openSubscription({ eventTypes: [], fromId }, signal);
    if (stream.header(OLDEST_EVENT_HEADER) && (await this.gapAt(shard, fromId)))
      throw new HubError("unavailable", "the upstream no longer has the next events");
    for await (const bytes of stream.replies) {
      const event = decodeEvent(bytes);
      yield { events: [event], nextId: event.id + 1 };
    }
  }

  async #whyBehind({ peerId, isReady, problems, mirror }: HubStatus, cursor: number): Promise<string | undefined> {
    if (peerId !== this.identity) return "another hub now answers at the upstream's address";
    if (!isReady) return `the upstream is not ready (${problems[0]?.code})`;
    if (mirror?.fidsLeft) return "the upstream is a mirror that is still copying";
    const [last] = await this.#upstream.events({ startId: 0, reverse: true, pageSize: 1 });
    return last && last.id + 1 < cursor ? "the upstream lacks events that the mirror has applied" : undefined;
  }
}
