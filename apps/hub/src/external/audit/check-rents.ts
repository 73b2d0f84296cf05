import { checkHasBlock, registryLogs, rentedUnitsIn } from "@lyman/chain";
import type { History, NodeView, SearchPlan, Verdict } from "./shortfall.ts";

/** The contract's and the hub's totals of rented units, at a moment when the hub had every rent before `nextBlock`. */
interface Checkpoint {
  nextBlock: number;
  contractUnits: number;
  storedUnits: number;
}

/** Returns how many of the units rented since the checkpoint the hub lacks. Negative if the hub has more. */
function unitsShort(since: Checkpoint, contractUnits: number, storedUnits: number): number {
  return contractUnits - since.contractUnits - (storedUnits - since.storedUnits);
}

/**
 * The storage registry counts every unit that it has rented out. The hub's total can differ harmlessly: the hub skips a
 * rent for an impossible fid, and may hold rents from the admin service or `--fork`. So this compares how much each
 * total has grown since a checkpoint. A difference is accepted if the reread logs add up to the registry's growth.
 */
export class RentCheck {
  readonly #history: History;
  #checkpoint: Checkpoint | undefined;
  #hasAnswered = false;

  constructor(history: History) {
    this.#history = history;
    const { storage, firstBlock, isPartial } = history;
    const nextBlock = storage.cursor("rentCheckpointNextBlock");
    if (nextBlock === undefined && isPartial) return;
    this.#checkpoint = {
      nextBlock: nextBlock ?? firstBlock,
      contractUnits: storage.cursor("rentCheckpointContractUnits") ?? 0,
      storedUnits: storage.cursor("rentCheckpointStoredUnits") ?? 0,
    };
  }

  /** @param wasSearched Whether a search has already failed to explain a difference. */
  async check(view: NodeView, wasSearched: boolean): Promise<Verdict> {
    const { storage } = this.#history;
    const [nextBlock, storedUnits] = [view.tip.number + 1, storage.chain.rentedUnits()];
    if (storedUnits === undefined || storage.cursor("nextChainBlock") !== nextBlock)
      throw new Error("the stored rents changed during the check");
    const contractUnits = await view.stateAt(view.tip.number).rentedUnits();
    if (contractUnits === undefined) return "not checked";
    this.#hasAnswered = true;

    const now = { nextBlock, contractUnits, storedUnits };
    const since = this.#checkpoint ?? (await this.#startOfPartialHistory(view, now));
    const short = unitsShort(since, contractUnits, storedUnits);
    if (short === 0) {
      await this.#save(now);
      return "complete";
    }
    return {
      missing: short === 1 ? "a rented storage unit" : `${short.toLocaleString("en")} rented storage units`,
      certainty: short > 0 && wasSearched ? "confirmed" : "unexplained",
      plan: (isWide) =>
        this.#plan(isWide ? { nextBlock: this.#history.firstBlock, contractUnits: 0 } : since, now, short),
    };
  }

  /**
   * The fallback for a node that has no state at the last block read. The rent counter never decreases, so its latest
   * value can still prove that no rent is missing. If no node has ever returned the counter, the stored rents are
   * trusted.
   */
  async isCompleteByLatestBlock(view: NodeView): Promise<boolean> {
    const storedUnits = this.#history.storage.chain.rentedUnits() ?? 0;
    const contractUnits = await view.stateAt().rentedUnits();
    if (contractUnits === undefined) return !this.#hasAnswered;
    return !this.#checkpoint || unitsShort(this.#checkpoint, contractUnits, storedUnits) <= 0;
  }

  #plan(since: Omit<Checkpoint, "storedUnits">, now: Checkpoint, short: number): SearchPlan {
    let unitsInLogs = 0;
    return {
      filter: registryLogs(["storage"], this.#history.addresses),
      spans: [{ from: since.nextBlock, to: now.nextBlock - 1 }],
      onLogs(logs) {
        for (const log of logs) unitsInLogs += rentedUnitsIn(log);
      },
      onNothingMissed: async () => {
        if (short < 0 || unitsInLogs === now.contractUnits - since.contractUnits) await this.#save(now);
      },
    };
  }

  /** Makes the first checkpoint. If the node lacks the state before `firstBlock`, only future rents can be checked. */
  async #startOfPartialHistory(view: NodeView, now: Checkpoint): Promise<Checkpoint> {
    const { firstBlock } = this.#history;
    const contractUnits = await view.stateAt(firstBlock - 1).rentedUnits(0);
    await checkHasBlock(view.rpc, view.tip);
    const start = contractUnits === undefined ? now : { nextBlock: firstBlock, contractUnits, storedUnits: 0 };
    await this.#save(start);
    return start;
  }

  async #save(checkpoint: Checkpoint): Promise<void> {
    const former = this.#checkpoint;
    this.#checkpoint = checkpoint;
    if (former?.contractUnits === checkpoint.contractUnits && former.storedUnits === checkpoint.storedUnits) return;
    await this.#history.storage.saveCursors({
      rentCheckpointNextBlock: checkpoint.nextBlock,
      rentCheckpointContractUnits: checkpoint.contractUnits,
      rentCheckpointStoredUnits: checkpoint.storedUnits,
    });
  }
}
