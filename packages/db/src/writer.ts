import { setImmediate } from "node:timers/promises";
import { type Logger, messageOf } from "@lyman/common";
import type { Saved } from "@lyman/common/snapshots";
import { HubError } from "@lyman/protocol";
import type { Database } from "./database.ts";
import type { DatabaseTransaction } from "./transaction.ts";
import type { Transaction } from "./types.ts";
import { type Layer, UndoLog } from "./undo-log.ts";

// Work is counted in keys read or written.
/** A group is the set of jobs that share one commit. A group takes no more jobs after this much work. */
const MAX_WORK_PER_GROUP = 8192;
/** The writer yields to the event loop after this much work. Kept small, as a gRPC read needs several turns. */
const WORK_PER_TURN = 192;

/** After a failure, writes resume only with this much spare disk space, so that they do not flap. */
const SPARE_BYTES_TO_RESUME = 1024 * 1024;

/** Transaction hooks for a component whose in-memory state must stay consistent with the database. */
interface Participant {
  /** Called after each step of a job. It may write, as part of that job. */
  afterStep?(tx: Transaction): void;
  /** Writes what the participant has buffered during the group. */
  beforeCommit?(tx: Transaction): void;
  /** Called when the group is on disk, just before its jobs resolve. */
  afterCommit?(): void;
  /** Called when the group was rolled back. */
  afterAbort?(): void;
  /**
   * Called when a snapshot has been restored. By default `afterAbort` is, which suits a participant that reloads then.
   * @param added The keys that were written since the snapshot, and are not in it.
   */
  afterRestore?(added: readonly Buffer[]): void;
}

export type WriteState = "working" | "rejected" | "needs restart";

/** A job written as a generator, which yields between its steps and returns the job's result. */
export type Steps<Result> = Generator<void, Result, void>;

interface Job {
  /** Starts the job. Called again if another job in the group throws, because the whole group is then rolled back. */
  start(tx: Transaction): Steps<unknown>;
  resolve(result: never): void;
  reject(error: unknown): void;
}

function* eachAsStep<Item, T>(
  tx: Transaction,
  items: readonly Item[],
  step: (tx: Transaction, item: Item) => T,
): Steps<T[]> {
  const results: T[] = [];
  for (const item of items) {
    if (results.length > 0) yield;
    results.push(step(tx, item));
  }
  return results;
}

/**
 * The only way to write to the database. Jobs run one after another, so they need no locks. Jobs that queue up during a
 * commit share the next transaction and WAL sync, and resolve after that sync. Callers must bound the queue.
 */
export class Writer {
  readonly #db: Database;
  readonly #logger: Logger | undefined;
  readonly #participants: Participant[] = [];
  readonly #queue: Job[] = [];
  readonly #reads: (() => void)[] = [];
  readonly #restores: (() => Promise<void>)[] = [];
  readonly #undo: UndoLog;
  /** The size of the last failed write. Undefined once a write succeeds. */
  #failedBytes: number | undefined;
  #draining: Promise<void> | undefined;
  #closed = false;

  /** @param logger Gets one line when writes start to fail, and one when they work again. */
  constructor(db: Database, logger?: Logger) {
    this.#db = db;
    this.#logger = logger;
    this.#undo = new UndoLog(db);
  }

  /** The jobs that are waiting or running. A group leaves the queue when its commit starts. */
  get queueDepth(): number {
    return this.#queue.length;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  /** After a failure, rechecks the disk space: a hub that is out of service gets no write to show it has recovered. */
  get state(): WriteState {
    if (this.#failedBytes === undefined) return "working";
    if (this.#db.needsRestart) return "needs restart";
    try {
      this.#db.checkDiskSpace(this.#failedBytes + SPARE_BYTES_TO_RESUME);
      return "working";
    } catch {
      return "rejected";
    }
  }

  enlist(participant: Participant): void {
    this.#participants.push(participant);
  }

  /**
   * Runs synchronous `work`, which sees all earlier jobs' writes, and resolves once its own writes are on disk. If
   * `work` throws, its writes are discarded, and the other jobs in its group run again.
   */
  async run<T>(work: (tx: Transaction) => T): Promise<T> {
    const [result] = await this.runEach([undefined], work);
    return result as T;
  }

  /** Like `run`, for a job of many steps. The event loop may run between steps, but no other job does. */
  runSteps<T>(start: (tx: Transaction) => Steps<T>): Promise<T> {
    return this.#enqueue((resolve, reject) => this.#queue.push({ start, resolve, reject }));
  }

  /** Like `runSteps`, with one step for each item. */
  runEach<Item, T>(items: readonly Item[], step: (tx: Transaction, item: Item) => T): Promise<T[]> {
    return this.runSteps((tx) => eachAsStep(tx, items, step));
  }

  /** Runs synchronous `work` between two commits, so that it sees one state. This works even while writes fail. */
  read<T>(work: () => T): Promise<T> {
    return this.#enqueue((resolve, reject) =>
      this.#reads.push(() => {
        try {
          resolve(work());
        } catch (error) {
          reject(error);
        }
      }),
    );
  }

  /** Takes a snapshot, which lasts until the process ends. Its memory, and the time to restore it, grow with later writes. */
  async save(): Promise<Saved> {
    const layer = await this.read(() => this.#undo.begin());
    const restore = async (): Promise<void> => {
      // The jobs that are already queued come first, and so are undone too.
      await this.run(() => {});
      await this.#enqueue((resolve, reject) => this.#restores.push(() => this.#restore(layer).then(resolve, reject)));
    };
    return { restore, discard: () => this.#undo.discard(layer) };
  }

  /** Finishes the queued jobs and rejects new ones. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#draining;
  }

  #enqueue<T>(add: (resolve: (result: T) => void, reject: Job["reject"]) => void): Promise<T> {
    if (this.#closed)
      return Promise.reject(new HubError("unavailable", "the hub is shutting down", { reason: "shutting_down" }));
    return new Promise((resolve, reject) => {
      add(resolve, reject);
      this.#draining ??= this.#drain();
    });
  }

  async #drain(): Promise<void> {
    do {
      // Wait, so that all jobs queued in this turn of the event loop join the group.
      await setImmediate();
      for (const read of this.#reads.splice(0)) read();
      for (const restore of this.#restores.splice(0)) await restore();
      this.#rejectIfStillFailing();
      if (this.#queue.length > 0) await this.#runGroup();
    } while (this.#queue.length + this.#reads.length + this.#restores.length > 0);
    this.#draining = undefined;
  }

  /** While the disk is still failing, rejects the queued jobs without running them, so that they use no quota. */
  #rejectIfStillFailing(): void {
    if (this.#failedBytes === undefined || this.#queue.length === 0) return;
    try {
      this.#db.checkDiskSpace(this.#failedBytes + SPARE_BYTES_TO_RESUME);
      this.#db.resume();
    } catch (cause) {
      this.#reject(this.#queue.splice(0), cause, this.#failedBytes);
    }
  }

  #reject(jobs: readonly Job[], cause: unknown, bytes: number): void {
    const howLong = this.#db.needsRestart ? "until it is restarted" : "for now";
    const reason = messageOf(cause);
    if (this.#failedBytes === undefined) this.#logger?.error({ reason }, `the hub refuses writes ${howLong}`);
    this.#failedBytes = bytes;
    const sentence = `the hub cannot store anything ${howLong}: ${reason}`;
    const failure = new HubError("unavailable.storage_failure", sentence, { cause });
    for (const job of jobs) job.reject(failure);
  }

  async #runGroup(): Promise<void> {
    const tx = this.#db.begin();
    tx.willWrite = this.#undo.willWrite;
    const results: unknown[] = [];
    let workAtLastTurn = 0;
    // Iterate over a copy, so that new jobs wait for the next group. A steady stream could otherwise delay the commit.
    for (const job of this.#queue.slice()) {
      if (tx.work >= MAX_WORK_PER_GROUP) break;
      try {
        const steps = job.start(tx);
        let step: IteratorResult<void, unknown>;
        do {
          if (tx.work - workAtLastTurn >= WORK_PER_TURN) {
            workAtLastTurn = tx.work;
            await setImmediate();
          }
          step = steps.next();
          for (const participant of this.#participants) participant.afterStep?.(tx);
        } while (!step.done);
        results.push(step.value);
      } catch (error) {
        this.#abort(tx);
        this.#queue.splice(results.length, 1);
        job.reject(error);
        return;
      }
    }

    const group = this.#queue.splice(0, results.length);
    try {
      await this.#commit(tx);
      for (const [index, job] of group.entries()) job.resolve(results[index] as never);
    } catch (cause) {
      this.#reject(group, cause, tx.logBytes);
      return;
    }
    if (this.#failedBytes !== undefined && tx.writeCount > 0) {
      this.#failedBytes = undefined;
      this.#logger?.info({}, "the hub takes writes again");
    }
  }

  async #commit(tx: DatabaseTransaction): Promise<void> {
    try {
      for (const participant of this.#participants) participant.beforeCommit?.(tx);
      if (tx.writeCount > 0) {
        this.#db.checkDiskSpace(tx.logBytes);
        await this.#db.commit(tx);
      } else tx.abort();
    } catch (error) {
      this.#abort(tx);
      throw error;
    }
    try {
      if (tx.writeCount > 0) await this.#db.sync();
    } finally {
      // Even if the WAL sync failed, the writes are visible, so the participants' in-memory state must match them.
      for (const participant of this.#participants) participant.afterCommit?.();
    }
  }

  async #restore(layer: Layer): Promise<void> {
    this.#undo.flatten(layer);
    const tx = this.#db.begin();
    const added: Buffer[] = [];
    for (const [name, value] of layer) {
      const key = Buffer.from(name, "latin1");
      if (value) tx.put(key, value);
      else {
        tx.delete(key);
        added.push(key);
      }
    }
    await this.#db.commit(tx);
    layer.clear();
    for (const { afterRestore, afterAbort } of this.#participants) (afterRestore ?? afterAbort)?.(added);
    await this.#db.sync();
  }

  #abort(tx: DatabaseTransaction): void {
    for (const participant of this.#participants) participant.afterAbort?.();
    tx.abort();
  }
}
