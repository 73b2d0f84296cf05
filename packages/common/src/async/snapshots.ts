// Lets `lyman dev` save and restore all of a network while its servers keep their connections. Each part adds its
// stores here, and the background jobs whose memory follows those stores.

export interface Saved {
  /** May be called any number of times. It discards whatever the same store has saved since. */
  restore(): Promise<unknown>;
  /** Frees what was saved. */
  discard?(): void;
}

type StopJob = () => unknown;

/** A restart follows a restore, so the job must then reload whatever it remembers of a store. */
type StartJob = (isRestart: boolean) => StopJob;

/** Parts are added in the order in which they start, so a part comes after those that it reads from. */
export class Snapshots {
  /** Where stores may keep files. */
  readonly dir: string;
  readonly #stores: (() => Promise<Saved>)[] = [];
  readonly #jobs = new Set<{ start: StartJob; stop: StopJob }>();
  readonly #catchUps: (() => Promise<unknown>)[] = [];
  #isRestoring = false;

  constructor(dir: string) {
    this.dir = dir;
  }

  get isRestoring(): boolean {
    return this.#isRestoring;
  }

  addStore(save: () => Promise<Saved>): void {
    this.#stores.push(save);
  }

  /** @param catchUp Resolves once the part has applied all that its sources held when it was called. */
  addCatchUp(catchUp: () => Promise<unknown>): void {
    this.#catchUps.push(catchUp);
  }

  /** Starts the job, and returns the function that stops it for good. */
  addJob(start: StartJob): () => Promise<void> {
    const job = { start, stop: start(false) };
    this.#jobs.add(job);
    return async () => {
      this.#jobs.delete(job);
      await job.stop();
    };
  }

  async catchUp(): Promise<void> {
    for (const catchUp of this.#catchUps) await catchUp();
  }

  async save(): Promise<Required<Saved>> {
    const all: Saved[] = [];
    // Readers are saved before their sources. If a write comes in between, a reader is behind after the restore, and
    // catches up. It could not undo being ahead.
    for (const save of this.#stores.toReversed()) all.unshift(await save());
    return {
      restore: () => this.#restore(all),
      discard() {
        for (const saved of all) saved.discard?.();
      },
    };
  }

  async #restore(all: readonly Saved[]): Promise<void> {
    this.#isRestoring = true;
    try {
      await Promise.all([...this.#jobs].map((job) => job.stop()));
      for (const saved of all) await saved.restore();
    } finally {
      this.#isRestoring = false;
      for (const job of this.#jobs) job.stop = job.start(true);
    }
  }
}

/** For the settings of a part that `lyman dev` runs. */
export interface Revertible {
  snapshots?: Snapshots;
}

/** Starts a background job, which a restore stops and starts again. Returns the function that stops it for good. */
export function startJob({ snapshots }: Revertible, start: StartJob): () => Promise<void> {
  if (snapshots) return snapshots.addJob(start);
  const stop = start(false);
  return async () => void (await stop());
}
