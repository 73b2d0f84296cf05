import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { HubError, MAX_BATCH_MESSAGES, type SignedMessage } from "@lyman/protocol";
import { builtScript } from "../install.ts";
import { packSignatures, verifyPacked } from "./packed-signatures.ts";

/** One core is the main thread's. It could not keep more than a few workers fed. */
const MAX_WORKERS = Math.min(Math.max(availableParallelism() - 1, 1), 4);
/** For so few, the trip to a worker costs more than it saves. */
const MAX_VERIFIED_IN_PLACE = 2;

interface Request {
  messages: readonly SignedMessage[];
  resolve(verdicts: boolean[]): void;
  reject(error: unknown): void;
}

interface Lane {
  worker: Worker;
  /** A worker answers in order. */
  batches: Request[][];
}

function answer(batch: readonly Request[], verdicts: boolean[]): void {
  for (const request of batch) request.resolve(verdicts.splice(0, request.messages.length));
}

/** Verifies signatures on worker threads, which start when first needed. Requests of one tick travel together. */
export class Verifier {
  readonly #lanes = new Set<Lane>();
  #batch: Request[] = [];
  #batchSize = 0;
  #isClosed = false;

  verify(messages: readonly SignedMessage[]): Promise<boolean[]> {
    return new Promise((resolve, reject) => {
      if (this.#batch.length === 0) setImmediate(() => this.#dispatch());
      this.#batch.push({ messages, resolve, reject });
      this.#batchSize += messages.length;
      if (this.#batchSize >= MAX_BATCH_MESSAGES) this.#dispatch();
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#lanes].map(({ worker }) => worker.terminate()));
  }

  #dispatch(): void {
    const batch = this.#batch;
    const isSmall = this.#batchSize <= MAX_VERIFIED_IN_PLACE;
    this.#batch = [];
    this.#batchSize = 0;
    const packed = packSignatures(batch.flatMap((request) => request.messages));
    if (isSmall || this.#isClosed) {
      answer(batch, verifyPacked(packed));
      return;
    }
    const lane = this.#leastBusyLane();
    lane.batches.push(batch);
    lane.worker.postMessage(packed.buffer, [packed.buffer]);
  }

  #leastBusyLane(): Lane {
    const [best] = [...this.#lanes].sort((a, b) => a.batches.length - b.batches.length);
    return best && (best.batches.length === 0 || this.#lanes.size === MAX_WORKERS) ? best : this.#openLane();
  }

  #openLane(): Lane {
    // The host's flags, such as --inspect or --eval, are not for the worker.
    const lane: Lane = { worker: new Worker(builtScript("verify-worker"), { execArgv: [] }), batches: [] };
    const fail = (cause?: unknown): void => {
      this.#lanes.delete(lane);
      const error = new HubError("unavailable", "the signature verifier stopped; try again", { cause });
      for (const request of lane.batches.splice(0).flat()) request.reject(error);
    };
    lane.worker.on("message", (verdicts: boolean[]) => answer(lane.batches.shift() ?? [], verdicts));
    lane.worker.on("error", fail).on("exit", fail);
    this.#lanes.add(lane);
    return lane;
  }
}
