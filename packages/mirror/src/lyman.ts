import {
  type FarcasterNetwork,
  FROM_EVENT_HEADER,
  HubError,
  type HubStatus,
  OLDEST_EVENT_HEADER,
  OpaqueHubEvent,
  OUR_SHARD,
  type Signer,
} from "@lyman/protocol";
import type { Dialect, Run } from "./dialect.ts";
import type { Upstream } from "./upstream.ts";

const PATIENCE_MS = 15_000;

/** A hub's log has no gaps, and its export has every message. */
export class Lyman implements Dialect {
  readonly name = "Lyman";
  readonly fidsPerRead = 8;
  readonly doubt = "reorg";
  readonly listsCompactedLinks = true;
  readonly keepsKeyRemovals = true;
  readonly network: FarcasterNetwork;
  readonly identity: string;
  readonly heads: ReadonlyMap<number, number>;
  readonly #upstream: Upstream;
  readonly #isMirror: boolean;

  private constructor(upstream: Upstream, { network, peerId, mirror }: HubStatus, head: number) {
    this.#upstream = upstream;
    this.#isMirror = !!mirror;
    this.network = network;
    this.identity = peerId;
    this.heads = new Map([[OUR_SHARD, head]]);
  }

  static async of(upstream: Upstream, status: HubStatus): Promise<Lyman> {
    if (status.mirror?.currentAt === 0)
      throw new HubError("unavailable", `${upstream.address} is a mirror that has not caught up, or is this very one`);
    const stream = await upstream.openSubscription({ eventTypes: [] }, AbortSignal.timeout(PATIENCE_MS));
    stream.cancel();
    return new Lyman(upstream, status, Number(stream.header(FROM_EVENT_HEADER)));
  }

  isHome(): boolean {
    return true;
  }

  async *messagesOf(fids: readonly number[]): AsyncGenerator<Buffer[]> {
    const ranges = fids.toSorted((a, b) => a - b).map((fid) => ({ first: fid, last: fid }));
    for await (const { messages } of this.#upstream.pages("exportMessages", { fids: ranges })) yield messages;
  }

  async gaslessKeysOf(fid: number): Promise<Signer[]> {
    return this.#isMirror ? this.#upstream.gaslessKeysOf(fid) : [];
  }

  async startOf(shard: number): Promise<number> {
    return this.heads.get(shard) ?? 0;
  }

  /** Asking for the last event that was applied also tells a hub that was reset, or restored from a backup. */
  async canResume(shard: number, fromId: number): Promise<boolean> {
    if (fromId === this.heads.get(shard)) return true;
    return fromId > 0 && (await this.#upstream.events({ startId: fromId - 1, stopId: fromId })).length > 0;
  }

  async *runs(shard: number, fromId: number, signal: AbortSignal): AsyncGenerator<Run> {
    const stream = await this.#upstream.openSubscription({ eventTypes: [], fromId }, signal);
    if (stream.header(OLDEST_EVENT_HEADER) && !(await this.canResume(shard, fromId)))
      throw new HubError("unavailable", "the upstream no longer has the next events");
    for await (const bytes of stream.replies) {
      const event = OpaqueHubEvent.decode(bytes);
      yield { events: [event], nextId: event.id + 1 };
    }
  }
}
