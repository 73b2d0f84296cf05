import { Worker } from "node:worker_threads";

/** A request's garbage dies with its reply, so a small young generation is enough. V8's default grows to 48 MB. */
const YOUNG_GENERATION_MB = 6;

interface Waiter<Reply> {
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/**
 * A worker thread that replies once to each request, in order. It starts with the first request, and again after a
 * failure. While it is idle, it does not keep the process alive.
 */
export class RequestThread<Request, Reply> {
  readonly #script: string | URL;
  readonly #waiters: Waiter<Reply>[] = [];
  #worker: Worker | undefined;
  #isClosed = false;

  constructor(script: string | URL) {
    this.#script = script;
  }

  /** Rejects if the thread stops before it has replied. */
  async ask(request: Request): Promise<Reply> {
    if (this.#isClosed) throw new Error("the thread is closed");
    this.#worker ??= this.#start();
    this.#worker.postMessage(request);
    this.#worker.ref();
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#worker?.terminate();
  }

  #start(): Worker {
    // The worker must not inherit the main process's Node flags, such as --inspect or --eval.
    const options = { execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB } };
    const worker = new Worker(this.#script, options);
    let cause: unknown;
    worker.on("message", (reply: Reply) => {
      this.#waiters.shift()?.resolve(reply);
      if (this.#waiters.length === 0 && !this.#isClosed) worker.unref();
    });
    worker.on("error", (error) => (cause = error));
    worker.on("exit", () => {
      this.#worker = undefined;
      for (const { reject } of this.#waiters.splice(0)) reject(cause ?? new Error("the thread stopped"));
    });
    return worker;
  }
}
