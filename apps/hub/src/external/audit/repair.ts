import { LogSearch, type LogStore, type RpcPool } from "@lyman/chain";
import { type Backoff, backoffMs } from "@lyman/common/retry";
import type { SearchPlan, Shortfall } from "./shortfall.ts";

/** After this many failures in a row, a search continues on the next node. */
const FAILURES_PER_NODE = 3;
/** The delay after a search that found nothing is at least this many times as long as the search took. */
const IDLE_TIME_FACTOR = 10;
/** A round is one search on each node. The third round, and every fourth after it, searches the whole history. */
const WIDE_ROUNDS = { first: 2, every: 4 };
/** A suspected shortfall may be a false alarm, so its searches back off further. */
const MAX_DELAY_IF_SUSPECTED_MS = 6 * 60 * 60_000;

interface RepairOptions {
  rpcs: RpcPool;
  store: LogStore;
  maxBlocks: number;
  backoff: Backoff;
}

interface RunningSearch {
  plan: SearchPlan;
  search: LogSearch;
  busyMs: number;
}

/** Searches for the logs that one check found missing. Delays use monotonic time, so a clock jump cannot stall them. */
export class Repair {
  /** What the latest check found missing. */
  shortfall: Shortfall;
  readonly #options: RepairOptions;
  /** A copy of the pool's node list, because failover reorders the pool and a repair must try every node. */
  readonly #nodes: RpcPool["nodes"];
  #running: RunningSearch | undefined;
  #node = 0;
  #emptySearches = 0;
  #failures = 0;
  #dueAt = 0;

  constructor(shortfall: Shortfall, options: RepairOptions) {
    this.shortfall = shortfall;
    this.#options = options;
    this.#nodes = options.rpcs.nodes;
  }

  get isDue(): boolean {
    return performance.now() >= this.#dueAt;
  }

  /** Whether a search has ended, or failed, without finding anything. */
  get wasSearched(): boolean {
    return this.#emptySearches + this.#failures > 0;
  }

  /** Whether a search is under way that must continue even if the check passes. */
  get mustFinish(): boolean {
    return !!this.#running?.plan.mustFinish;
  }

  /**
   * Searches until a missed event is stored (or, with `mustFinish`, until every span is read). Resolves to the number
   * of events stored. After an error, the next call resumes at the same block.
   */
  async search(): Promise<number> {
    const running = this.#running ?? this.#start();
    const { plan, search } = running;
    const rpc = this.#nodes[this.#node % this.#nodes.length] as RpcPool["nodes"][number];
    const [storedBefore, startedAt] = [search.stored, performance.now()];
    try {
      await this.#options.rpcs.checkChainId(rpc);
      while (!search.isDone && (plan.mustFinish || search.stored === storedBefore)) {
        const logs = await search.step(rpc);
        plan.onLogs?.(logs);
        this.#failures = 0;
      }
    } catch (error) {
      if (++this.#failures % FAILURES_PER_NODE === 0) this.#node++;
      this.#backOff(1 + (this.#failures - 1) / this.#nodes.length);
      throw error;
    } finally {
      running.busyMs += performance.now() - startedAt;
    }
    if (search.isDone) await this.#end(running);
    return search.stored - storedBefore;
  }

  #start(): RunningSearch {
    const { store, maxBlocks } = this.#options;
    const round = Math.floor(this.#emptySearches / this.#nodes.length);
    const isWide = this.shortfall.certainty === "confirmed" && round % WIDE_ROUNDS.every === WIDE_ROUNDS.first;
    const plan = this.shortfall.plan(isWide);
    this.#running = { plan, search: new LogSearch(store, plan.filter, plan.spans, maxBlocks), busyMs: 0 };
    return this.#running;
  }

  async #end({ plan, search, busyMs }: RunningSearch): Promise<void> {
    this.#running = undefined;
    if (search.stored > 0) {
      this.#emptySearches = 0;
      return;
    }
    this.#node++;
    const rounds = ++this.#emptySearches / this.#nodes.length;
    // Back off only after every node has been tried.
    if (Number.isInteger(rounds)) this.#backOff(rounds, IDLE_TIME_FACTOR * busyMs);
    await plan.onNothingMissed?.();
  }

  /** @param rounds How many times every node has been tried without success. */
  #backOff(rounds: number, atLeastMs = 0): void {
    const { backoff } = this.#options;
    const maxMs = this.shortfall.certainty === "suspected" ? MAX_DELAY_IF_SUSPECTED_MS : backoff.maxMs;
    this.#dueAt = performance.now() + Math.max(backoffMs({ ...backoff, maxMs }, rounds), atLeastMs);
  }
}
