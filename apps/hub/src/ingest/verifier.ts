import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { builtScript } from "@lyman/common/install";
import { HubError, type SignedMessage } from "@lyman/protocol";
import { packSignatures, verifyPacked } from "./packed-signatures.ts";

/** One core is left to the main thread, which could not keep more than four workers busy. */
const MAX_WORKERS = Math.min(Math.max(availableParallelism() - 1, 1), 4);
/** For a batch this small, the round trip to a worker costs more than it saves. */
const MAX_VERIFIED_IN_PLACE = 2;

interface Request {
  resolve(verdicts: boolean[]): void;
  reject(error: unknown): void;
}

interface Thread {
  worker: Worker;
  /** The pending requests, oldest first. A worker replies in the same order. */
  requests: Request[];
}

/** Verifies signatures on worker threads, which start when first needed. */
export class Verifier {
  readonly #threads = new Set<Thread>();
  #isClosed = false;

  async verify(messages: readonly SignedMessage[]): Promise<boolean[]> {
    const packed = packSignatures(messages);
    if (messages.length <= MAX_VERIFIED_IN_PLACE || this.#isClosed) return verifyPacked(packed);
    const { worker, requests } = this.#leastBusyThread();
    worker.postMessage(packed.buffer, [packed.buffer]);
    return new Promise((resolve, reject) => requests.push({ resolve, reject }));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }

  #leastBusyThread(): Thread {
    const [best] = [...this.#threads].sort((a, b) => a.requests.length - b.requests.length);
    return best && (best.requests.length === 0 || this.#threads.size === MAX_WORKERS) ? best : this.#startThread();
  }

  #startThread(): Thread {
    // The worker must not inherit the main process's Node flags, such as --inspect or --eval.
    const thread: Thread = { worker: new Worker(builtScript("verify-worker"), { execArgv: [] }), requests: [] };
    const fail = (cause?: unknown): void => {
      this.#threads.delete(thread);
      const error = new HubError("unavailable", "the signature verifier stopped; try again", { cause });
      for (const request of thread.requests.splice(0)) request.reject(error);
    };
    thread.worker.on("message", (verdicts: boolean[]) => thread.requests.shift()?.resolve(verdicts));
    thread.worker.on("error", fail).on("exit", fail);
    this.#threads.add(thread);
    return thread;
  }
}
