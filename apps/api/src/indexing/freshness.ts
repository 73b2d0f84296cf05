// Makes a read show every write that was answered before it, whichever instance or client made the write: the read asks
// the hub for its latest event, and waits until the index has applied that.
import { ApiError, batcher } from "@lyman/common";
import { Wakeup } from "@lyman/common/wakeup";
import type { Position } from "@lyman/indexer";
import type { EventLogHead, HubLink } from "@lyman/sdk/hub-link";
import type { Queries } from "../tables/queries.ts";
import { loadPosition } from "./target.ts";

const TIMEOUT_MS = 10_000;
const HUB_TIMEOUT = { timeoutMs: 5000 };
/** Only the indexing instance hears of a commit, so the others poll. */
const POLL_MS = 10;
const POLLS_PER_HEAD = 25;

function whyStale(position: Position | undefined, head: EventLogHead): string | undefined {
  if (position && position.eventLogId !== head.eventLogId)
    return "the index follows another hub than this instance does; all instances must use the same one";
  if (position?.backfilledThrough !== null) return "the index is still copying the hub's data";
  return position.nextEventId < head.nextEventId ? "the index is behind the hub" : undefined;
}

export class Freshness {
  readonly #queries: Queries;
  readonly #hub: HubLink;
  readonly #commits = new Wakeup();
  /** Reads that arrive together share one check. */
  readonly #sharedCheck = batcher(Number.POSITIVE_INFINITY, (reads: undefined[]) => this.#catchUp().then(() => reads));
  #nextPoll: Promise<Position | undefined> | undefined;

  constructor(queries: Queries, hub: HubLink) {
    this.#queries = queries;
    this.#hub = hub;
  }

  /** Rejects with a 503 if the index does not catch up in time. */
  wait(): Promise<void> {
    return this.#sharedCheck(undefined);
  }

  /** Waits for as long as the index needs, as it may in a large backfill. */
  async waitWithoutLimit(signal?: AbortSignal): Promise<void> {
    const head = await this.#hub.eventLogHead();
    while (whyStale(await this.#poll(), head)) signal?.throwIfAborted();
  }

  isHubUp(): Promise<boolean> {
    return this.#hub.eventLogHead(HUB_TIMEOUT).then(
      () => true,
      () => false,
    );
  }

  noteCommit(): void {
    this.#commits.wake();
  }

  async #catchUp(): Promise<void> {
    const deadline = performance.now() + TIMEOUT_MS;
    let [head, position] = await Promise.all([this.#hub.eventLogHead(HUB_TIMEOUT), loadPosition(this.#queries)]);
    for (let polls = 1, why = whyStale(position, head); why; polls++, why = whyStale(position, head)) {
      if (performance.now() > deadline) throw new ApiError(503, `${why}; try again`, { cause: why });
      position = await this.#poll();
      if (polls % POLLS_PER_HEAD > 0) continue;
      // A revert in `lyman dev` may have undone the events that this read is waiting for.
      const latest = await this.#hub.eventLogHead(HUB_TIMEOUT).catch(() => head);
      if (latest.nextEventId < head.nextEventId) head = latest;
    }
  }

  /** All waiting reads share one query. */
  #poll(): Promise<Position | undefined> {
    this.#nextPoll ??= this.#commits
      .wait(POLL_MS)
      .then(() => loadPosition(this.#queries))
      .finally(() => (this.#nextPoll = undefined));
    return this.#nextPoll;
  }
}
