import { EMPTY, joinBytes, readUint64, uint32, uint64 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import { type FarcasterNetwork, type OnChainEvent, SetId } from "@lyman/protocol";
import type { Accounts } from "../identity/accounts.ts";
import { ChainLookup, rentInEvent } from "../identity/lookup.ts";
import type { StorageTime } from "../identity/storage-time.ts";
import { messageKey } from "../messages/rows.ts";
import { Table } from "../schema/tables.ts";
import { SETS } from "../sets/index.ts";
import type { MessageRemover, SweepStep } from "./sweep.ts";

const PREFIX = joinBytes(Table.Expiries);
/** Most visits (see `Expiries`) find nothing to prune, so one commit handles many of them. */
const VISITS_PER_STEP = 32;
/** Most sets are small, so one commit prunes several, until it has deleted this many messages. */
const DELETED_PER_STEP = 256;

// Two special visit times, both always due. Visiting an fid schedules a NOW_AS_BORROWER visit for each borrower that
// the fid can no longer fund. A NOW_AS_BORROWER visit schedules no further visits, so fids that lend to each other
// cannot cause an endless loop.
const NOW_AS_BORROWER = 0;
export const NOW_AS_LENDER = 1;

export function visitKey(unixSeconds: number, fid: number): Buffer {
  return joinBytes(PREFIX, uint64(unixSeconds), uint32(fid));
}

/**
 * Schedules a "visit", a check of one fid's limits, for each time at which those limits may shrink. Pruning then checks
 * only the fids whose visit is due.
 */
export class Expiries {
  readonly #accounts: Accounts;
  readonly #network: FarcasterNetwork;
  readonly #time: StorageTime;
  readonly #onDue: () => void;

  /** @param onDue Called when a visit is scheduled that is due at once. */
  constructor(accounts: Accounts, network: FarcasterNetwork, time: StorageTime, onDue: () => void) {
    this.#accounts = accounts;
    this.#network = network;
    this.#time = time;
    this.#onDue = onDue;
  }

  rentAdded(tx: Transaction, event: OnChainEvent): void {
    const { expiresAt } = rentInEvent(event, this.#network);
    // A rent that has already expired never raised a limit on this hub, so there is nothing to prune.
    if (expiresAt <= this.#time.seconds) return;
    tx.put(visitKey(expiresAt, event.fid), EMPTY);
    // Loans are funded oldest first. The new rent may fund an earlier loan, and so leave too little for a later one.
    const [anyLoan] = tx.keys({ prefix: messageKey(event.fid, SetId.Loans), limit: 1 });
    if (anyLoan) this.#visitNow(tx, NOW_AS_LENDER, event.fid);
  }

  /** Call this after the rent's event has been deleted. */
  rentUndone(tx: Transaction, event: OnChainEvent): void {
    const { expiresAt } = rentInEvent(event, this.#network);
    const others = new ChainLookup(tx).rents(event.fid, this.#network);
    if (!others.some((other) => other.expiresAt === expiresAt)) tx.delete(visitKey(expiresAt, event.fid));
    this.#visitNow(tx, NOW_AS_LENDER, event.fid);
  }

  loanChanged(tx: Transaction, lender: number, borrower: number): void {
    this.#visitNow(tx, NOW_AS_LENDER, lender);
    this.#visitNow(tx, NOW_AS_BORROWER, borrower);
  }

  isDue(reader: Reader): boolean {
    return this.#dueVisits(reader, 1).length > 0;
  }

  /** Prunes one batch of messages that exceed their fid's limits. Deletes a visit once its fid is within limits. */
  sweepStep(tx: Transaction, sets: MessageRemover): SweepStep {
    const visits = this.#dueVisits(tx, VISITS_PER_STEP);
    let deleted = 0;
    for (const visit of visits) {
      const fid = visit.readUInt32BE(visit.length - 4);
      for (const set of Object.values(SETS)) {
        for (let pruned = sets.pruneStep(tx, fid, set); pruned > 0; pruned = sets.pruneStep(tx, fid, set)) {
          deleted += pruned;
          if (deleted >= DELETED_PER_STEP) return { deleted, isDone: false };
        }
      }
      tx.delete(visit);
      if (readUint64(visit, PREFIX.length) === NOW_AS_BORROWER) continue;
      for (const borrower of this.#accounts.lending(tx, fid).unfunded)
        tx.put(visitKey(NOW_AS_BORROWER, borrower), EMPTY);
    }
    return { deleted, isDone: visits.length === 0 };
  }

  #dueVisits(reader: Reader, limit: number): Buffer[] {
    const through = Math.max(Math.floor(this.#time.seconds), NOW_AS_LENDER);
    return [...reader.keys({ prefix: PREFIX, before: uint64(through + 1), limit })];
  }

  #visitNow(tx: Transaction, as: number, fid: number): void {
    tx.put(visitKey(as, fid), EMPTY);
    this.#onDue();
  }
}
