// Decides which keys get a table, and holds the tables' verdicts against libsodium's. Hubs that disagreed on one signature
// would never converge, so libsodium has the last word, and one disagreement switches the tables off.
import { lruCache } from "@lyman/common/lru";
import { verifyEd25519 } from "@lyman/protocol/ed25519";
import { type Signed, Tables } from "./tables.ts";

export type { Signed };

/** A table costs two libsodium verifications to build, and saves half of one each time. */
const VALID_BEFORE_TABLE = 3;
/** Once all tables are taken, a new one displaces another, so its key must show more use. This bounds the waste to 1/8. */
const VALID_BEFORE_DISPLACING = 16;
const KEYS_COUNTED_PER_TABLE = 8;
const RECHECKED_SHARE = 1 / 64;

export interface Submitted extends Signed {
  /** Only a key that belongs to an fid may earn a table, since anyone can make any number of other keys. */
  isRegistered: boolean;
}

interface Options {
  maxTables: number;
  /** Called once, with the signature on which the tables and libsodium disagreed. */
  onDisagreement(signed: Signed): void;
  /** For tests. */
  createTables?(count: number): Pick<Tables, "build" | "verify">;
}

export function byLibsodium({ signature, hash, signer }: Signed): boolean {
  return verifyEd25519(signature, hash, signer);
}

export class CheckedVerifier {
  readonly #options: Options;
  /** Key → the number of its table, least recently used first. */
  readonly #tableOf;
  /** How many valid signatures each key without a table has shown. */
  readonly #validCounts;
  /** Created with the first table, because the base point's own table takes time and memory. */
  #tables: Pick<Tables, "build" | "verify"> | undefined;
  #isOn = true;

  constructor(options: Options) {
    this.#options = options;
    this.#tableOf = lruCache<string, number>(options.maxTables);
    this.#validCounts = lruCache<string, number>(options.maxTables * KEYS_COUNTED_PER_TABLE);
  }

  get tableCount(): number {
    return this.#tableOf.size;
  }

  /** Each signature must have 64 bytes, and each signer 32. */
  verify(batch: readonly Submitted[]): boolean[] {
    if (!this.#isOn) return batch.map(byLibsodium);
    const keys = batch.map(({ signer }) => signer.toString("latin1"));
    const tables = keys.map((key) => this.#tableOf.get(key));
    const known = batch.filter((_, index) => tables[index] !== undefined);
    const answers = this.#askTables(
      known,
      tables.filter((table) => table !== undefined),
    );
    // No table is built until all are read, since building one may take another's place.
    let next = 0;
    const verdicts = batch.map((signed, index) => {
      if (tables[index] !== undefined) return answers[next++] as boolean;
      return this.#verifyAndCount(signed, keys[index] as string);
    });
    // After a disagreement, none of the batch's verdicts is trusted.
    return this.#isOn ? verdicts : batch.map(byLibsodium);
  }

  /** Rechecks every rejection and a sample of the rest. */
  #askTables(batch: readonly Signed[], tables: readonly number[]): boolean[] {
    const answers = this.#tables?.verify(batch, tables) ?? [];
    const disputed = batch.find(
      (signed, index) => (!answers[index] || Math.random() < RECHECKED_SHARE) && answers[index] !== byLibsodium(signed),
    );
    if (disputed) this.#switchOff(disputed);
    return answers;
  }

  #verifyAndCount(signed: Submitted, key: string): boolean {
    // An earlier signature of this batch may have earned the table.
    const table = this.#tableOf.get(key);
    if (table !== undefined) return this.#askTables([signed], [table])[0] as boolean;
    if (!byLibsodium(signed)) return false;
    if (!signed.isRegistered || !this.#isOn) return true;
    const count = (this.#validCounts.get(key) ?? 0) + 1;
    const isFull = this.tableCount === this.#options.maxTables;
    if (count < (isFull ? VALID_BEFORE_DISPLACING : VALID_BEFORE_TABLE)) this.#validCounts.set(key, count);
    else this.#buildTable(signed, key, isFull ? (this.#tableOf.pop() as number) : this.tableCount);
    return true;
  }

  #buildTable(signed: Signed, key: string, table: number): void {
    const { maxTables, createTables = (count) => new Tables(count) } = this.#options;
    this.#tables ??= createTables(maxTables);
    this.#validCounts.delete(key);
    this.#tableOf.set(key, table);
    if (!this.#tables.build(table, signed.signer)) this.#switchOff(signed);
  }

  #switchOff(disputed: Signed): void {
    this.#isOn = false;
    this.#tableOf.clear();
    this.#tables = undefined;
    this.#options.onDisagreement(disputed);
  }
}
