import { checkHasBlock, RegistryState, type RpcPool } from "@lyman/chain";
import { type Clock, type Logger, messageOf } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import type { Backoff } from "@lyman/common/retry";
import type { ChainStatus } from "@lyman/protocol";
import type { WatchedChain } from "../watched-chain.ts";
import { checkAccount } from "./check-account.ts";
import { FidCheck } from "./check-fids.ts";
import { RentCheck } from "./check-rents.ts";
import { Repair } from "./repair.ts";
import type { History, NodeView, Shortfall, Verdict } from "./shortfall.ts";

/** How fast the audit runs. A round costs two RPC calls for the contracts' counters, and three for each fid. */
export interface AuditPace {
  roundMs: number;
  fidsPerRound: number;
  /** Replaces `fidsPerRound` on a network of up to `SMALL_NETWORK_FIDS` fids. */
  fidsPerSmallRound: number;
  backoff: Backoff;
}

export const LOOPBACK_PACE: AuditPace = {
  roundMs: 3000,
  fidsPerRound: 10,
  fidsPerSmallRound: 100,
  backoff: { firstMs: 1000, maxMs: 30_000 },
};
export const REMOTE_PACE: AuditPace = {
  roundMs: 60_000,
  fidsPerRound: 4,
  fidsPerSmallRound: 4,
  backoff: { firstMs: 30_000, maxMs: 60 * 60_000 },
};

const SMALL_NETWORK_FIDS = 1000;
const FIDS_IN_FIRST_ROUND = 100;
/** While this many repairs are running, the audit checks no more fids. */
const MAX_REPAIRS = 32;
const SHORTFALLS_NAMED = 3;
const MAX_RENT_CHECKS = 3;
const TICK_MS = 250;
const COUNTERS = ["fids", "rents"] as const;

/** What a check covers: one of the contracts' two counters, or the keys and custody of one fid. */
type Subject = (typeof COUNTERS)[number] | number;

const isReported = ({ certainty }: Shortfall): boolean => certainty !== "unexplained";

interface AuditOptions {
  history: History;
  rpcs: RpcPool;
  store: WatchedChain;
  /** Whether the watcher has read every confirmed block. */
  isCurrent(): boolean;
  maxBlocks: number;
  pace: AuditPace;
  clock: Clock;
  logger: Logger;
}

/** Compares the stored chain events with the contracts' state, and rereads the blocks in which logs were missed. */
export class ChainAudit {
  readonly #options: AuditOptions;
  readonly #fids: FidCheck;
  readonly #rents: RentCheck;
  readonly #repairs = new Map<Subject, Repair>();
  /** The subjects to check at the next tick, whether or not they are due. */
  readonly #requested = new Set<Subject>();
  /** The hash of the block at which each counter last matched. A counter is rechecked only when the tip moves. */
  readonly #matchedAt = new Map<Subject, string>();
  #nextFid: number;
  /**
   * The tip's hash when the current pass over all fids began. The next pass starts only once the tip has moved, unless
   * this field is undefined, which means that the pass was interrupted or skipped an fid.
   */
  #passBlock: string | undefined;
  #countersMatchedAt = 0;
  #lastLoggedReason = "";
  readonly #stopping = new AbortController();
  #nextRoundAt = 0;
  /** Resolves to the function that stops the periodic checks. */
  #started: Promise<() => Promise<void>> | undefined;

  constructor(options: AuditOptions) {
    this.#options = options;
    this.#fids = new FidCheck(options.history);
    this.#rents = new RentCheck(options.history);
    this.#nextFid = options.history.storage.cursor("nextFidToAudit") ?? 1;
  }

  get status(): Pick<ChainStatus, "missing" | "isMissingConfirmed" | "countersMatchedAt"> {
    const known = [...this.#repairs.values()].map(({ shortfall }) => shortfall).filter(isReported);
    const named = known.slice(0, SHORTFALLS_NAMED).map(({ missing }) => missing);
    return {
      missing: [...named, ...(known.length > named.length ? ["more"] : [])].join("; "),
      isMissingConfirmed: known.some(({ certainty }) => certainty === "confirmed"),
      countersMatchedAt: this.#countersMatchedAt,
    };
  }

  /** Call once the watcher has caught up. Resolves after the first check of the counters, even if that fails. */
  async start(): Promise<void> {
    const { pace, logger } = this.#options;
    if (this.#stopping.signal.aborted) return;
    // `#attempt` has already logged any failure. A factor of 1 keeps the delay after a failure constant.
    const options = { onFailure() {}, backoff: { ...pace.backoff, factor: 1 } };
    this.#started = this.#checkEach(COUNTERS).then(() =>
      runPeriodically("chain audit", Math.min(TICK_MS, pace.roundMs), logger, () => this.#tick(), options),
    );
    await this.#started;
  }

  /** Close the RPCs first, or `stop` waits for a running search to finish. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#started?.then((stop) => stop());
  }

  /** Call after storing a missed event, which may have resolved a shortfall. */
  recheckShortfalls(): void {
    for (const subject of this.#repairs.keys()) this.#requested.add(subject);
  }

  /** Makes one RPC call. If the contract has the fid, requests a check of the hub's fids. */
  async verifyFid(fid: number): Promise<void> {
    const view = this.#view();
    if (await view?.stateAt(view.tip.number).custodyOf(fid)) this.#requested.add("fids");
  }

  /** Makes one RPC call. If the contract has the key, requests a check of that fid. */
  async verifyKey(fid: number, key: Buffer): Promise<void> {
    const view = this.#view();
    if (this.#repairs.size >= MAX_REPAIRS) return;
    if (await view?.stateAt(view.tip.number).hasKey(fid, key)) this.#requested.add(fid);
  }

  /**
   * Resolves to true if no rent up to the last block read seems to be missing, and no repair is running. Usually makes
   * one RPC call. Rejects if the RPC node is failing.
   */
  async verifyRents(): Promise<boolean> {
    for (let attempt = 0; attempt < MAX_RENT_CHECKS && this.#repairs.size === 0; attempt++) {
      const view = this.#view();
      const verdict = await this.#check("rents");
      const isComplete = verdict === "not checked" && view ? await this.#rents.isCompleteByLatestBlock(view) : true;
      // A block that was read during the check may have had a rent too, so check again if the tip has moved.
      await this.#options.store.waitForCommit();
      if (view?.tip.hash === this.#options.store.tip()?.hash) return isComplete && this.#repairs.size === 0;
    }
    return false;
  }

  /** Runs a round if one is due, then the requested checks and the repairs. Rejects if any check or repair failed. */
  async #tick(): Promise<void> {
    const { isCurrent, pace } = this.#options;
    if (!isCurrent() || this.#stopping.signal.aborted) return;
    let isRoundFine = true;
    if (performance.now() >= this.#nextRoundAt) {
      isRoundFine = await this.#attempt(() => this.#round(this.#nextRoundAt === 0));
      this.#nextRoundAt = performance.now() + pace.roundMs;
    }
    const areChecksFine = await this.#checkEach(new Set([...this.#requested, ...this.#repairs.keys()]));
    if (!isRoundFine || !areChecksFine) throw new Error("a check failed");
  }

  /** Checks the counters and the next few fids. The search for missing events is left to `#checkAndRepair`. */
  async #round(isFirst: boolean): Promise<void> {
    const { history, pace, store } = this.#options;
    const { storage } = history;
    for (const counter of COUNTERS) if (!this.#repairs.has(counter)) await this.#check(counter);

    const block = store.tip()?.hash;
    if (this.#nextFid === 1) {
      if (this.#passBlock === block) return;
      this.#passBlock = block;
    }
    const usual = storage.chain.fidCount() <= SMALL_NETWORK_FIDS ? pace.fidsPerSmallRound : pace.fidsPerRound;
    const limit = isFirst ? FIDS_IN_FIRST_ROUND : usual;
    const [fids, passBlock] = [storage.chain.fidsFrom(this.#nextFid, limit + 1), this.#passBlock];
    // Cleared until the round succeeds, so that an interrupted pass is not mistaken for a finished one.
    this.#passBlock = undefined;
    for (const fid of fids.slice(0, limit)) {
      if (this.#repairs.size >= MAX_REPAIRS || this.#stopping.signal.aborted) return;
      this.#nextFid = fid;
      if (this.#repairs.has(fid) || (await this.#check(fid)) !== "not checked") continue;
      this.#nextFid = fid + 1;
      return;
    }
    [this.#nextFid, this.#passBlock] = [fids[limit] ?? 1, passBlock];
    // After a restart, the audit resumes at the lowest fid that still lacks events.
    const fidsInRepair = [...this.#repairs.keys()].filter((subject) => typeof subject === "number");
    const nextFidToAudit = Math.min(this.#nextFid, ...fidsInRepair);
    if (nextFidToAudit !== (storage.cursor("nextFidToAudit") ?? 1)) await storage.saveCursors({ nextFidToAudit });
  }

  /** Resolves to true if every check succeeded. One failure does not stop the other checks. */
  async #checkEach(subjects: Iterable<Subject>): Promise<boolean> {
    let isFine = true;
    for (const subject of subjects) isFine = (await this.#attempt(() => this.#checkAndRepair(subject))) && isFine;
    return isFine;
  }

  async #checkAndRepair(subject: Subject): Promise<void> {
    if (!this.#requested.delete(subject) && this.#repairs.get(subject)?.isDue === false) return;
    while (!this.#stopping.signal.aborted) {
      await this.#check(subject);
      const repair = this.#repairs.get(subject);
      if (!repair?.isDue) return;
      if ((await repair.search()) > 0) this.recheckShortfalls();
    }
  }

  /** Tries each node in turn until one can answer, and records the verdict. */
  async #check(subject: Subject): Promise<Verdict> {
    const { rpcs, store, history } = this.#options;
    if (subject === "rents") await history.storage.sumRents();
    await store.waitForCommit();
    const matchedAt = this.#matchedAt.get(subject);
    if (matchedAt && matchedAt === store.tip()?.hash && !this.#repairs.has(subject)) return "complete";

    let failure: unknown;
    for (const [index, rpc] of rpcs.nodes.entries()) {
      try {
        await rpcs.checkChainId(rpc);
        await store.waitForCommit();
        const view = this.#view(rpc);
        const verdict = view ? await this.#runCheck(subject, view) : "not checked";
        if (!view || verdict === "not checked") continue;
        if (typeof verdict === "object") await checkHasBlock(rpc, view.tip);
        this.#record(subject, verdict, view);
        return verdict;
      } catch (error) {
        // Only the primary node's failure is thrown, because it is normal for a fallback node to be down.
        if (index === 0) failure = error;
      }
    }
    if (failure) throw failure;
    if (subject === "rents") this.#logFailure("the RPC does not serve the contracts' state at the last block read");
    return "not checked";
  }

  #runCheck(subject: Subject, view: NodeView): Promise<Verdict> {
    if (subject === "fids") return this.#fids.check(view);
    if (subject === "rents") return this.#rents.check(view, !!this.#repairs.get(subject)?.wasSearched);
    return checkAccount(this.#options.history, view, subject);
  }

  #record(subject: Subject, verdict: Exclude<Verdict, "not checked">, { rpc, tip }: NodeView): void {
    const { history, pace, clock, logger } = this.#options;
    const repair = this.#repairs.get(subject);
    const reported = repair && isReported(repair.shortfall) ? repair.shortfall : undefined;
    if (typeof verdict === "object") {
      const { missing, certainty } = verdict;
      if (isReported(verdict) && certainty !== reported?.certainty) {
        logger[certainty === "confirmed" ? "error" : "warn"](
          { missing, certainty, block: tip.number, rpc: rpc.host },
          "chain events are missing: an RPC has pruned old logs or dropped one; reading those blocks again",
        );
      }
      if (repair) repair.shortfall = verdict;
      else this.#repairs.set(subject, new Repair(verdict, { ...this.#options, backoff: pace.backoff }));
      return;
    }
    if (verdict === "complete" && typeof subject === "string") {
      this.#matchedAt.set(subject, tip.hash);
      if (COUNTERS.every((counter) => this.#matchedAt.get(counter) === tip.hash)) this.#countersMatchedAt = clock();
    }
    if (!repair || repair.mustFinish) return;
    this.#repairs.delete(subject);
    if (reported) logger.info({ missing: reported.missing }, "the missing chain events have been read");
    // Pruning waits while any repair runs, because a missed rent would lower an fid's limits. It can resume now.
    if (this.#repairs.size === 0) history.storage.pruning.emit("due");
  }

  #view(rpc = this.#options.rpcs.nodes[0]): NodeView | undefined {
    const { store, history } = this.#options;
    const tip = store.tip();
    return rpc && tip && { rpc, tip, stateAt: (block) => new RegistryState(rpc, history.addresses, block) };
  }

  /** Resolves to whether the work succeeded. */
  async #attempt(work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (!this.#stopping.signal.aborted) this.#logFailure(messageOf(error));
      return false;
    }
  }

  /** Logs a reason only when it changes, because a node that never answers would fill the log. */
  #logFailure(reason: string): void {
    if (reason !== this.#lastLoggedReason)
      this.#options.logger.info({ reason }, "could not check the chain events; will retry");
    this.#lastLoggedReason = reason;
  }
}
