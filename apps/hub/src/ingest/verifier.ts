import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { Logger } from "@lyman/common";
import { builtScript } from "@lyman/common/install";
import { HubError, type SignedMessage, verifyEd25519 } from "@lyman/protocol";
import { type IsRegistered, packSignatures, type WorkerReply, type WorkerRequest } from "./packed-signatures.ts";

/** One core is left to the main thread, which could not keep more than four workers busy. */
const MAX_WORKERS = Math.min(Math.max(availableParallelism() - 1, 1), 4);
/** For a batch this small, the round trip to a worker costs more than it saves. */
const MAX_VERIFIED_IN_PLACE = 2;
/** Over all workers. A table takes 14 kB. */
const MAX_TABLES = 2048;

export interface VerifierOptions {
  kind?: "tables" | "libsodium";
  logger: Logger;
  workers?: number;
}

interface Request {
  resolve(verdicts: Uint8Array): void;
  reject(error: unknown): void;
}

interface Thread {
  worker: Worker;
  /** The pending requests, oldest first. A worker replies in the same order. */
  requests: Request[];
}

/** Verifies signatures on worker threads, which start when first needed. */
export class Verifier {
  /** Whether the tables have been switched off because libsodium contradicted them. */
  hasDisagreed = false;
  readonly #options: Required<VerifierOptions>;
  readonly #threads = new Map<number, Thread>();
  #isClosed = false;

  constructor({ kind = "tables", workers = MAX_WORKERS, logger }: VerifierOptions) {
    this.#options = { kind, workers, logger };
  }

  async verify(messages: readonly SignedMessage[], isRegistered: IsRegistered): Promise<boolean[]> {
    if (messages.length <= MAX_VERIFIED_IN_PLACE || this.#isClosed) {
      return messages.map(({ signature, hash, signer }) => verifyEd25519(signature, hash, signer));
    }
    const shares = Array.from({ length: this.#options.workers }, (): SignedMessage[] => []);
    const workerOf = messages.map((message, index) => this.#workerFor(message, index));
    for (const [index, message] of messages.entries()) shares[workerOf[index] as number]?.push(message);
    const replies = await Promise.all(shares.map((share, worker) => this.#send(worker, share, isRegistered)));
    const verdicts = replies.map((reply) => reply.values());
    return workerOf.map((worker) => verdicts[worker]?.next().value === 1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#threads.values()].map(({ worker }) => worker.terminate()));
  }

  get #usesTables(): boolean {
    return this.#options.kind === "tables" && !this.hasDisagreed;
  }

  /** A signer always goes to the same worker, so that its table is built once. */
  #workerFor({ signer }: SignedMessage, index: number): number {
    return (this.#usesTables ? signer.readUInt16LE() : index) % this.#options.workers;
  }

  async #send(number: number, messages: SignedMessage[], isRegistered: IsRegistered): Promise<Uint8Array> {
    if (messages.length === 0) return new Uint8Array();
    const { worker, requests } = this.#threads.get(number) ?? this.#startThread(number);
    const packed = packSignatures(messages, isRegistered);
    worker.postMessage({ packed, usesTables: this.#usesTables } satisfies WorkerRequest, [packed]);
    return new Promise((resolve, reject) => requests.push({ resolve, reject }));
  }

  #startThread(number: number): Thread {
    const workerData = { maxTables: Math.floor(MAX_TABLES / this.#options.workers) };
    // The worker must not inherit the main process's Node flags, such as --inspect or --eval.
    const worker = new Worker(builtScript("verify-worker"), { execArgv: [], workerData });
    const thread: Thread = { worker, requests: [] };
    const fail = (cause?: unknown): void => {
      if (this.#threads.get(number) === thread) this.#threads.delete(number);
      const error = new HubError("unavailable", "the signature verifier stopped; try again", { cause });
      for (const request of thread.requests.splice(0)) request.reject(error);
    };
    worker.on("message", ({ verdicts, disputed }: WorkerReply) => {
      if (disputed) {
        this.hasDisagreed = true;
        this.#options.logger.error({ disputed }, "the verifier's tables disagreed with libsodium, and are now off");
      }
      thread.requests.shift()?.resolve(verdicts);
    });
    worker.on("error", fail).on("exit", fail);
    this.#threads.set(number, thread);
    return thread;
  }
}
