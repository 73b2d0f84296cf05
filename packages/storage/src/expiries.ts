import type { Transaction } from "@lyman/db";
import {
  type Clock,
  EMPTY,
  type FarcasterNetwork,
  joinBytes,
  type OnChainEvent,
  readUint64,
  SetId,
  uint32,
  uint64,
} from "@lyman/protocol";
import type { Accounts } from "./identity/accounts.ts";
import { ChainLookup, rentInEvent } from "./identity/lookup.ts";
import type { MessageSets } from "./messages/message-sets.ts";
import { messageKey } from "./messages/rows.ts";
import { SETS } from "./sets/index.ts";
import { Table } from "./tables.ts";

const PREFIX = joinBytes(Table.Expiries);

// Two times that are always due. A visit at any time but the first goes on to the fid's borrowers, and theirs is at
// the first, so it ends there even where fids lend to each other.
const NOW_AS_BORROWER = 0;
const NOW_AS_LENDER = 1;

function visitKey(unixSeconds: number, fid: number): Buffer {
  return joinBytes(PREFIX, uint64(unixSeconds), uint32(fid));
}

/** A calendar of the moments at which limits may shrink, so that the sweep visits only the fids concerned. */
export class Expiries {
  readonly #accounts: Accounts;
  readonly #network: FarcasterNetwork;
  readonly #clock: Clock;
  readonly #onDue: () => void;

  /** @param onDue Told of a visit that is due at once. */
  constructor(accounts: Accounts, network: FarcasterNetwork, clock: Clock, onDue: () => void) {
    this.#accounts = accounts;
    this.#network = network;
    this.#clock = clock;
    this.#onDue = onDue;
  }

  rentAdded(tx: Transaction, event: OnChainEvent): void {
    const { expiresAt } = rentInEvent(event, this.#network);
    // One that has already run out never raised a limit here.
    if (expiresAt <= this.#clock() / 1000) return;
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

  /** Prunes some of what no longer has storage. Returns whether more may be left. */
  sweepStep(tx: Transaction, sets: MessageSets): boolean {
    const [due] = tx.keys({ prefix: PREFIX, before: uint64(Math.floor(this.#clock() / 1000) + 1), limit: 1 });
    if (!due) return false;
    const fid = due.readUInt32BE(due.length - 4);
    if (Object.values(SETS).some((set) => sets.pruneStep(tx, fid, set))) return true;
    tx.delete(due);
    if (readUint64(due, PREFIX.length) !== NOW_AS_BORROWER) {
      for (const borrower of this.#accounts.lending(tx, fid).unfunded)
        tx.put(visitKey(NOW_AS_BORROWER, borrower), EMPTY);
    }
    return true;
  }

  #visitNow(tx: Transaction, as: number, fid: number): void {
    tx.put(visitKey(as, fid), EMPTY);
    this.#onDue();
  }
}
