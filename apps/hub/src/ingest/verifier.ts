import { availableParallelism } from "node:os";
import type { Logger } from "@lyman/common";
import { builtScript } from "@lyman/common/install";
import { RequestThread } from "@lyman/common/request-thread";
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

type Thread = RequestThread<WorkerRequest, WorkerReply>;

/** Verifies signatures on worker threads, which start when first needed. */
export class Verifier {
  /** Whether the tables have been switched off because libsodium contradicted them. */
  hasDisagreed = false;
  readonly #kind: VerifierOptions["kind"];
  readonly #logger: Logger;
  readonly #threads: readonly Thread[];
  #isClosed = false;

  constructor({ kind = "tables", workers = MAX_WORKERS, logger }: VerifierOptions) {
    this.#kind = kind;
    this.#logger = logger;
    this.#threads = Array.from({ length: workers }, () => new RequestThread(builtScript("verify-worker")));
  }

  async verify(messages: readonly SignedMessage[], isRegistered: IsRegistered): Promise<boolean[]> {
    if (messages.length <= MAX_VERIFIED_IN_PLACE || this.#isClosed) {
      return messages.map(({ signature, hash, signer }) => verifyEd25519(signature, hash, signer));
    }
    const workerOf = messages.map((message, index) => this.#workerFor(message, index));
    const shareOf = (worker: number): SignedMessage[] => messages.filter((_, index) => workerOf[index] === worker);
    const replies = await Promise.all(
      this.#threads.map((thread, worker) => this.#ask(thread, shareOf(worker), isRegistered)),
    );
    const verdicts = replies.map((reply) => reply.values());
    return workerOf.map((worker) => verdicts[worker]?.next().value === 1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all(this.#threads.map((thread) => thread.close()));
  }

  get #usesTables(): boolean {
    return this.#kind === "tables" && !this.hasDisagreed;
  }

  /** A signer always goes to the same worker, so that its table is built once. */
  #workerFor({ signer }: SignedMessage, index: number): number {
    return (this.#usesTables ? signer.readUInt16LE() : index) % this.#threads.length;
  }

  async #ask(thread: Thread, messages: SignedMessage[], isRegistered: IsRegistered): Promise<Uint8Array> {
    if (messages.length === 0) return new Uint8Array();
    const maxTables = this.#usesTables ? Math.floor(MAX_TABLES / this.#threads.length) : 0;
    const request = { packed: packSignatures(messages, isRegistered), maxTables };
    const { verdicts, disputed } = await thread.ask(request).catch((cause) => {
      throw new HubError("unavailable", "the signature verifier stopped; try again", { cause });
    });
    if (disputed) {
      this.hasDisagreed = true;
      this.#logger.error({ disputed }, "the verifier's tables disagreed with libsodium, and are now off");
    }
    return verdicts;
  }
}
