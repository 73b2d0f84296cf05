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
/** Reading a chain's history leaves a visit for every rent that has since expired, and most of those find nothing. */
const VISITS_PER_STEP = 32;

// Two times that are always due. A visit at any time but the first goes on to the fid's borrowers, and theirs is at
// the first, so it ends there even where fids lend to each other.
const NOW_AS_BORROWER = 0;
export const NOW_AS_LENDER = 1;

export function visitKey(unixSeconds: number, fid: number): Buffer {
  return joinBytes(PREFIX, uint64(unixSeconds), uint32(fid));
}

/** A calendar of the moments at which limits may shrink, so that the sweep visits only the fids concerned. */
export class Expiries {
  readonly #accounts: Accounts;
  readonly #network: FarcasterNetwork;
  readonly #time: StorageTime;
  readonly #onDue: () => void;

  /** @param onDue Told of a visit that is due at once. */
  constructor(accounts: Accounts, network: FarcasterNetwork, time: StorageTime, onDue: () => void) {
    this.#accounts = accounts;
    this.#network = network;
    this.#time = time;
    this.#onDue = onDue;
  }

  rentAdded(tx: Transaction, event: OnChainEvent): void {
    const { expiresAt } = rentInEvent(event, this.#network);
    // One that has already run out never raised a limit here.
    if (expiresAt <= this.#time.seconds) return;
    tx.put(visitKey(expiresAt, event.fid), EMPTY);
    // It may fund an earlier loan, and so leave too little for a later one.
    const [anyLoan] = tx.keys({ prefix: messageKey(event.fid, SetId.Loans), limit: 1 });
    if (anyLoan) this.#visitNow(tx, NOW_AS_LENDER, event.fid);
  }

  /** Call once the event is gone. */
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

  /** Whether a sweep would have an fid to visit. */
  isDue(reader: Reader): boolean {
    return this.#dueVisits(reader, 1).length > 0;
  }

  /** Prunes some of what no longer has storage. */
  sweepStep(tx: Transaction, sets: MessageRemover): SweepStep {
    const visits = this.#dueVisits(tx, VISITS_PER_STEP);
    for (const visit of visits) {
      const fid = visit.readUInt32BE(visit.length - 4);
      for (const set of Object.values(SETS)) {
        const deleted = sets.pruneStep(tx, fid, set);
        if (deleted > 0) return { deleted, isDone: false };
      }
      tx.delete(visit);
      if (readUint64(visit, PREFIX.length) === NOW_AS_BORROWER) continue;
      for (const borrower of this.#accounts.lending(tx, fid).unfunded)
        tx.put(visitKey(NOW_AS_BORROWER, borrower), EMPTY);
    }
    return { deleted: 0, isDone: visits.length === 0 };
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
