import { noMeter, type StartMeter } from "@lyman/common";
import { type Database, type Entry, type Transaction, visitTable, type Writer } from "@lyman/db";

export interface LongJobOptions {
  /** Stops the job between two commits. */
  signal?: AbortSignal;
  startMeter?: StartMeter;
}

/** Runs a job over whole tables in short commits. It reports progress and can be aborted. */
export class LongJob {
  readonly db: Database;
  readonly writer: Writer;
  readonly options: LongJobOptions;

  constructor(db: Database, writer: Writer, options: LongJobOptions = {}) {
    this.db = db;
    this.writer = writer;
    this.options = options;
  }

  async visit(task: string, tables: readonly number[], visit: (tx: Transaction, entry: Entry) => void): Promise<void> {
    const { signal, startMeter = noMeter } = this.options;
    const [meter, total] = [startMeter(task, "entries"), this.db.estimateEntries(tables)];
    let done = 0;
    try {
      for (const table of tables) {
        await visitTable(this.writer, table, (tx, entry) => {
          signal?.throwIfAborted();
          visit(tx, entry);
          meter.update(++done, total);
        });
      }
    } finally {
      meter.end();
    }
  }

  clear(task: string, tables: readonly number[]): Promise<void> {
    return this.visit(task, tables, (tx, { key }) => tx.delete(key));
  }
}
