import type { Transaction } from "@lyman/db";
import {
  type Clock,
  EMPTY,
  type FarcasterNetwork,
  joinBytes,
  type OnChainEvent,
  uint32,
  uint64,
} from "@lyman/protocol";
import { rentInEvent } from "./identity/lookup.ts";
import type { MessageSets } from "./messages/message-sets.ts";
import { SETS } from "./sets/index.ts";
import { Table } from "./tables.ts";

const PREFIX = joinBytes(Table.Expiries);

/** A calendar of the moments at which limits shrink, so that the sweep visits only the fids concerned. */
export class Expiries {
  readonly #sets: MessageSets;
  readonly #network: FarcasterNetwork;
  readonly #clock: Clock;

  constructor(sets: MessageSets, network: FarcasterNetwork, clock: Clock) {
    this.#sets = sets;
    this.#network = network;
    this.#clock = clock;
  }

  schedule(tx: Transaction, rentEvent: OnChainEvent): void {
    const { expiresAt } = rentInEvent(rentEvent, this.#network);
    // One that has already run out never raised a limit here.
    if (expiresAt > this.#clock() / 1000) tx.put(joinBytes(PREFIX, uint64(expiresAt), uint32(rentEvent.fid)), EMPTY);
  }

  /** Prunes some of what expired storage held. Returns whether more may be left. */
  sweepStep(tx: Transaction): boolean {
    const [due] = tx.keys({ prefix: PREFIX, before: uint64(Math.floor(this.#clock() / 1000) + 1), limit: 1 });
    if (!due) return false;
    const fid = due.readUInt32BE(due.length - 4);
    if (!Object.values(SETS).some((set) => this.#sets.pruneStep(tx, fid, set))) tx.delete(due);
    return true;
  }
}
