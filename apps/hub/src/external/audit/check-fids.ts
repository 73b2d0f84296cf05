import { setImmediate } from "node:timers/promises";
import { lacksReceipts } from "@lyman/chain";
import type { FidRange } from "@lyman/protocol";
import { type History, isOnChain, type NodeView, type Shortfall, type Verdict } from "./shortfall.ts";

const FIDS_PER_TURN = 4096;
/** The most gaps that one check collects, to bound memory. A later check finds the remaining gaps. */
const MAX_GAPS = 100_000;

/** Fids are handed out in sequence, so the hub should have every one up to the id registry's counter. */
export class FidCheck {
  readonly #history: History;
  /** No fid below this is missing. */
  #firstUnchecked: number | undefined;
  /** The highest missing fid that the contract has confirmed, cached in case the RPC node stops answering. */
  #highestConfirmed = 0;

  constructor(history: History) {
    this.#history = history;
    if (!history.isPartial) this.#firstUnchecked = 1;
  }

  async check(view: NodeView): Promise<Verdict> {
    const counter = await view.stateAt(view.tip.number).idCounter();
    this.#firstUnchecked ??= await this.#firstFidOfPartialHistory(view, counter);
    if (this.#firstUnchecked === undefined) return "not checked";
    const last = counter ?? this.#history.storage.chain.highestFid();
    const found = await this.#findGaps(this.#firstUnchecked, last);
    const gaps = await registeredGaps(view, found, counter !== undefined);

    // Gaps that the node cannot confirm are suspected only if the counter, or a later fid from the chain, implies them.
    const isSuspected = !gaps && (counter !== undefined || (await this.#isFollowedByChainFid(found, view)));
    const [firstGap] = gaps ?? (isSuspected ? found : []);
    if (!firstGap) {
      if (counter === undefined) return last < this.#highestConfirmed ? "not checked" : "no gap";
      [this.#firstUnchecked, this.#highestConfirmed] = [counter + 1, 0];
      return "complete";
    }
    this.#highestConfirmed = gaps?.at(-1)?.last ?? this.#highestConfirmed;
    const isConfirmed =
      firstGap.first <= this.#highestConfirmed ||
      (await lacksReceipts(view.rpc, this.#blocksAround(firstGap, view.tip.number).from));
    return this.#shortfall(gaps ?? found, isConfirmed, view.tip.number);
  }

  /** Whether the fid after the first or last gap came from the chain. Gaps left by the admin service are harmless. */
  async #isFollowedByChainFid(gaps: readonly FidRange[], view: NodeView): Promise<boolean> {
    for (const gap of new Set([gaps[0], gaps.at(-1)])) {
      const next = gap && this.#history.storage.chain.custody(gap.last + 1);
      if (next && (await isOnChain(next, view))) return true;
    }
    return false;
  }

  #shortfall(gaps: readonly FidRange[], isConfirmed: boolean, tip: number): Shortfall {
    const { filter, firstBlock } = this.#history;
    const count = gaps.reduce((sum, { first, last }) => sum + last - first + 1, 0);
    const first = gaps[0]?.first;
    return {
      missing: count === 1 ? `fid ${first}` : `${count.toLocaleString("en")} fids, from fid ${first} on`,
      certainty: isConfirmed ? "confirmed" : "suspected",
      plan: (isWide) => ({
        // A node that left out registrations has left out the keys and the rents in those blocks too.
        filter,
        mustFinish: true,
        spans: isWide ? [{ from: firstBlock, to: tip }] : gaps.map((gap) => this.#blocksAround(gap, tip)),
      }),
    };
  }

  /** Returns the blocks between the registrations around a gap, clamped because an admin event may name any block. */
  #blocksAround({ first, last }: FidRange, tip: number): { from: number; to: number } {
    const { storage, firstBlock } = this.#history;
    const [before, after] = [first - 1, last + 1].map((fid) => storage.chain.registration(fid)?.blockNumber);
    const [from, to] = [Math.max(before ?? 0, firstBlock), Math.min(after ?? tip, tip)];
    return from <= to ? { from, to } : { from: firstBlock, to: tip };
  }

  async #findGaps(first: number, last: number): Promise<FidRange[]> {
    const { chain } = this.#history.storage;
    const highest = chain.highestFid();
    const gaps: FidRange[] = [];
    // If the number of fids equals the highest fid, there is no gap below it, so a healthy hub skips the scan.
    let next = chain.fidCount() === highest ? Math.max(first, highest + 1) : first;
    while (next <= last && gaps.length < MAX_GAPS) {
      const fids = chain.fidsFrom(next, FIDS_PER_TURN).filter((fid) => fid <= last);
      if (fids.length === 0) return [...gaps, { first: next, last }];
      for (const fid of fids) {
        if (fid > next) gaps.push({ first: next, last: fid - 1 });
        next = fid + 1;
      }
      await setImmediate();
    }
    return gaps;
  }

  /** Returns the first fid registered from `firstBlock` on. Uses the hub's own events if the node lacks old state. */
  async #firstFidOfPartialHistory(view: NodeView, counter: number | undefined): Promise<number | undefined> {
    const { storage, firstBlock } = this.#history;
    const skipped = counter === undefined ? undefined : await view.stateAt(firstBlock - 1).idCounter(0);
    if (skipped !== undefined) return skipped + 1;
    for (let next = 1; ; await setImmediate()) {
      const fids = storage.chain.fidsFrom(next, FIDS_PER_TURN);
      const first = fids.find((fid) => (storage.chain.registration(fid)?.blockNumber ?? -1) >= firstBlock);
      if (first) return first;
      if (fids.length === 0) return counter === undefined ? undefined : counter + 1;
      next = (fids.at(-1) as number) + 1;
    }
  }
}

/**
 * Drops the gaps whose fids were never registered. The id counter can start above zero, as with `lyman dev --fork`, so
 * unregistered gaps sort first, and a binary search finds their end. Returns undefined if the node cannot answer.
 */
async function registeredGaps(view: NodeView, gaps: FidRange[], isCounted: boolean): Promise<FidRange[] | undefined> {
  const latest = view.stateAt();
  if (!isCounted && gaps.length > 0) {
    // The node cannot read the counter at the tip, so use the latest counter. Higher fids came from the admin service.
    const counter = await latest.idCounter();
    if (counter === undefined) return undefined;
    const counted = gaps.filter(({ last }) => last < counter);
    return registeredGaps(view, counted, true);
  }
  let [low, high] = [0, gaps.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const custodian = await latest.custodyOf((gaps[middle] as FidRange).last);
    if (custodian === undefined) return undefined;
    if (custodian) high = middle;
    else low = middle + 1;
  }
  return gaps.slice(low);
}
