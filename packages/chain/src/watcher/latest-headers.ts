import type { ChainRpc, Header } from "../rpc/rpc.ts";
import { isFailure, isRejection, RpcFailure } from "../rpc/rpc-failure.ts";
import { mapInBatches } from "./read-logs.ts";

const BLOCKS_KEPT = 64;

/**
 * One node's newest headers. Asking for the latest header gives the head in the same call, and that header is needed a
 * few polls later, once its block is confirmed. So each block's header is fetched once.
 */
export class LatestHeaders {
  readonly #rpc: ChainRpc;
  #headers = new Map<number, Header>();
  #head: number | undefined;

  constructor(rpc: ChainRpc) {
    this.#rpc = rpc;
  }

  async head(): Promise<number> {
    this.#head = undefined;
    const latest = await this.#rpc.header("latest").catch((error) => {
      const isOutage = error instanceof RpcFailure && !isRejection(error);
      return isOutage ? Promise.reject(error) : undefined;
    });
    // A node that will not give its latest header costs one more call a poll.
    if (!latest) return this.#rpc.head();
    const head = latest.number;
    const kept = [...this.#headers].filter(([number]) => number < head && number >= head - BLOCKS_KEPT);
    this.#headers = new Map(kept).set(head, latest);
    this.#head = head;
    return head;
  }

  /** Returns the headers of consecutive blocks. A kept one counts only if hashes link it to the head just read. */
  async range(from: number, to: number): Promise<Header[]> {
    const numbers = Array.from({ length: to - from + 1 }, (_, index) => from + index);
    const isLinked = await this.#linkDownTo(from, to);
    return mapInBatches(numbers, async (number) => (isLinked && this.#headers.get(number)) || this.#rpc.header(number));
  }

  async #linkDownTo(from: number, to: number): Promise<boolean> {
    const head = this.#head;
    if (head === undefined || to > head || from < head - BLOCKS_KEPT) return false;
    const unknown = Array.from({ length: head - from }, (_, index) => from + index).filter(
      (n) => !this.#headers.has(n),
    );
    const fetch = async (number: number): Promise<unknown> => this.#headers.set(number, await this.#rpc.header(number));
    try {
      await mapInBatches(unknown, fetch);
      for (let number = head - 1; number >= from; number--) {
        const isParent = (): boolean => this.#headers.get(number)?.hash === this.#headers.get(number + 1)?.parentHash;
        if (!isParent()) await fetch(number);
        if (!isParent()) return false;
      }
      return true;
    } catch (error) {
      // Behind a load balancer, the next node may lack the newest blocks, and still have the confirmed ones.
      if (isFailure(error, "rejected")) return false;
      throw error;
    }
  }
}
