import PQueue from "p-queue";

/** Runs tasks in the order that they were added, one at a time unless told otherwise. */
export class Queue extends PQueue {
  constructor(concurrency = 1) {
    super({ concurrency });
  }

  /** The tasks that are waiting or running. */
  get depth(): number {
    return this.size + this.pending;
  }
}

/** Wraps a task so that runs never overlap, and all the calls that come during one run share the next. */
export function coalesced(task: () => Promise<void>): () => Promise<void> {
  const queue = new Queue();
  let latest = Promise.resolve();
  return () => {
    if (queue.size === 0) latest = queue.add(task);
    return latest;
  };
}
