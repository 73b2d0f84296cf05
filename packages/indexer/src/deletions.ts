// The indexer deletes the rows that the hub does not list, which is safe only if the hub has all of its data.
import { type Logger, UnavailableError } from "@lyman/common";
import type { HubStatus } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import type { Db } from "@lyman/sql/session";
import type { Deleted, Target } from "./target.ts";

type Transactions = Pick<Target<unknown>, "transaction">;

/** A hub is ready once it has read the chain, but its messages come later, from its peers. */
function whyBehindPeers({ peers, expectsPeers }: HubStatus): string | undefined {
  if (peers.length === 0) return expectsPeers ? "none of its peers is connected" : undefined;
  const unsynced = peers.filter(({ syncedAt }) => syncedAt === 0);
  const isFirstSyncPending = unsynced.some(({ state }) => state === "waiting" || state === "syncing");
  return isFirstSyncPending || unsynced.length === peers.length ? "it has not yet synced with its peers" : undefined;
}

/** @param isForced Set by --reconcile, to trust a hub that cannot reach its peers or the fname registry. */
export function whyIncomplete(status: HubStatus, isForced: boolean): string | undefined {
  if (!status.isReady) return `it is not ready (${status.problems[0]?.code})`;
  if (isForced) return undefined;
  if (status.problems.some(({ code }) => code === "fnames_failing")) return "it cannot read the fname registry";
  return whyBehindPeers(status);
}

/** Commits and logs deletions. If the hub's data may be incomplete, rolls back and throws a retryable error. */
export class Deletions {
  readonly #target: Transactions;
  readonly #hub: HubLink;
  readonly #logger: Logger;
  readonly #statusAtStart: HubStatus;
  readonly #isForced: boolean;

  /** @param statusAtStart The hub's status from before this run read anything else. */
  constructor(target: Transactions, hub: HubLink, logger: Logger, statusAtStart: HubStatus, isForced: boolean) {
    this.#target = target;
    this.#hub = hub;
    this.#logger = logger;
    this.#statusAtStart = statusAtStart;
    this.#isForced = isForced;
  }

  /** Deletes only if the hub has all its data. Our rows may come from another hub, or from data that the hub lost. */
  inBackfill(work: (tx: Db) => Promise<Deleted>): Promise<void> {
    const whyKeep = (status: HubStatus): string | undefined =>
      whyIncomplete(status, this.#isForced) ??
      (whyIncomplete(this.#statusAtStart, this.#isForced) && "it was still catching up when the backfill read it");
    return this.#commit("the hub lacks them, or their fids are not selected", work, whyKeep);
  }

  /** In the stream the event log has no gap, so whatever the hub lacks was really deleted. */
  inStream(reason: string, work: (tx: Db) => Promise<Deleted>): Promise<void> {
    return this.#commit(reason, work, () => undefined);
  }

  async #commit(
    reason: string,
    work: (tx: Db) => Promise<Deleted>,
    whyKeep: (status: HubStatus) => string | undefined,
  ): Promise<void> {
    const counts = await this.#target.transaction(async (tx) => {
      const counts = Object.entries(await work(tx)).filter(([, count]) => count > 0);
      if (counts.length === 0) return counts;
      const status = await this.#hub.client.getStatus();
      const { peerId, startedAt } = this.#statusAtStart;
      const hasRestarted = status.peerId !== peerId || status.startedAt !== startedAt;
      const why = hasRestarted ? "it has restarted" : whyKeep(status);
      if (why) throw new UnavailableError("the hub's full data", `keeping the rows that the hub lacks, because ${why}`);
      return counts;
    });
    if (counts.length > 0) this.#logger.info({ deleted: Object.fromEntries(counts), reason }, "deleted rows");
  }
}
