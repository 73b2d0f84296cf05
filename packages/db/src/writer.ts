import { setImmediate } from "node:timers/promises";
import { HubError, messageOf } from "@lyman/protocol";
import type { Database, DatabaseTransaction } from "./database.ts";
import type { Transaction } from "./types.ts";

/** A group takes no further work past this many writes and scanned entries. That bounds how long it holds the event loop. */
const MAX_WORK_PER_GROUP = 4096;

/** Something that keeps state in memory beside the database, and must keep the two in step. */
export interface Participant {
  /** Writes what was gathered during the group. */
  beforeCommit?(tx: Transaction): void;
  /** The group is on disk, and its callers are about to hear so. */
  afterCommit?(): void;
  /** The group left no trace in the database. */
  afterAbort?(): void;
}

interface Job {
  work(tx: Transaction): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * The only way to write. Jobs run one after another, so they need no locks. Those that queue up during a commit
 * share the next one: one transaction, one WAL sync, and only then their results. Callers bound the queue.
 */
export class Writer {
  readonly #db: Database;
  readonly #participants: Participant[] = [];
  readonly #queue: Job[] = [];
  #draining: Promise<void> | undefined;
  #closed = false;

  constructor(db: Database) {
    this.#db = db;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  enlist(participant: Participant): void {
    this.#participants.push(participant);
  }

  /**
   * Runs synchronous `work`, which sees all earlier jobs' writes, and resolves once its own are on disk.
   * If it throws, none of them is kept, and the other jobs of its group run again.
   */
  run<T>(work: (tx: Transaction) => T): Promise<T> {
    if (this.#closed) return Promise.reject(new HubError("unavailable", "the hub is shutting down"));
    return new Promise((resolve, reject) => {
      this.#queue.push({ work, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** Finishes the queued jobs and refuses new ones. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#draining;
  }

  async #drain(): Promise<void> {
    do {
      // Lets the jobs of this turn of the event loop join the group.
      await setImmediate();
      await this.#runGroup();
    } while (this.#queue.length > 0);
    this.#draining = undefined;
  }

  async #runGroup(): Promise<void> {
    const tx = this.#db.begin();
    const results: unknown[] = [];
    for (const job of this.#queue) {
      try {
        results.push(job.work(tx));
      } catch (error) {
        this.#abort(tx);
        this.#queue.splice(results.length, 1);
        job.reject(error);
        return;
      }
      if (tx.writeCount + tx.entriesScanned >= MAX_WORK_PER_GROUP) break;
    }

    const group = this.#queue.splice(0, results.length);
    try {
      await this.#commit(tx);
      for (const [index, job] of group.entries()) job.resolve(results[index]);
    } catch (cause) {
      const failure = new HubError("unavailable.storage_failure", `the write failed: ${messageOf(cause)}`, { cause });
      for (const job of group) job.reject(failure);
    }
  }

  async #commit(tx: DatabaseTransaction): Promise<void> {
    try {
      for (const participant of this.#participants) participant.beforeCommit?.(tx);
      if (tx.writeCount > 0) await tx.commit();
      else tx.abort();
    } catch (error) {
      this.#abort(tx);
      throw error;
    }
    try {
      if (tx.writeCount > 0) await this.#db.sync();
    } finally {
      // Even if the sync failed, the writes are visible, and memory must follow them.
      for (const participant of this.#participants) participant.afterCommit?.();
    }
  }

  #abort(tx: DatabaseTransaction): void {
    for (const participant of this.#participants) participant.afterAbort?.();
    tx.abort();
  }
}
