import { UnavailableError } from "../api-error.ts";
import { Queue } from "./queue.ts";

const MAX_TASKS_PER_KEY = 1024;

/** Tasks with the same key run one at a time, in the order that they came. */
export class KeyedMutex {
  readonly #queues = new Map<string, Queue>();

  /** The tasks that are waiting or running, of all keys. */
  get depth(): number {
    return [...this.#queues.values()].reduce((sum, { depth }) => sum + depth, 0);
  }

  async run<T>(key: string, task: () => Promise<T>): Promise<T> {
    let queue = this.#queues.get(key);
    if (!queue) {
      queue = new Queue().on("idle", () => this.#queues.delete(key));
      this.#queues.set(key, queue);
    }
    if (queue.depth >= MAX_TASKS_PER_KEY)
      throw new UnavailableError("the service", `${MAX_TASKS_PER_KEY} requests wait for ${key}`);
    return queue.add(task);
  }
}
