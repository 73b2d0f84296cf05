import PQueue from "p-queue";

/** Runs tasks in the order that they were added, by default one at a time. */
export class Queue extends PQueue {
  constructor(concurrency = 1) {
    super({ concurrency });
  }

  /** The tasks that are waiting or running. */
  get depth(): number {
    return this.size + this.pending;
  }
}

/** Wraps a task so that its runs never overlap. All calls made during a run share one follow-up run. */
export function coalesced(task: () => Promise<void>): () => Promise<void> {
  const queue = new Queue();
  let latest = Promise.resolve();
  return () => {
    if (queue.size === 0) latest = queue.add(task);
    return latest;
  };
}
