import { isLoopback, type Logger, messageOf, SetupError } from "@lyman/common";
import type { ChainRpc } from "./rpc.ts";

/** `failOverFrom` skips a failed node this many times, doubled per failure, so a dead fallback is rarely retried. */
const FIRST_SKIPPED_TURNS = 3;
const MAX_SKIPPED_TURNS = 24;
const SUCCESS_COUNTS_MS = 30_000;

/** One chain's RPC nodes. The pool uses a node until the node fails, and checks each node's chain id before use. */
export class RpcPool {
  readonly hosts: string;
  readonly #nodes: readonly ChainRpc[];
  readonly chainId: number;
  readonly #logger: Logger;
  readonly #checked = new Set<ChainRpc>();
  readonly #skips = new Map<ChainRpc, { turns: number; left: number }>();
  #preferred = 0;
  #isClosed = false;
  /** Whether every node failed in the latest use. */
  isFailing = false;
  #usedAt = Number.NEGATIVE_INFINITY;

  constructor(nodes: readonly ChainRpc[], chainId: number, logger: Logger) {
    this.#nodes = nodes;
    this.hosts = nodes.map(({ host }) => host).join(", ");
    this.chainId = chainId;
    this.#logger = logger;
  }

  get clockAheadMs(): number | undefined {
    return this.#nodes[this.#preferred]?.endpoint.clockAheadMs;
  }

  /** Whether every node is on this machine, where requests cost nothing. */
  get isLoopback(): boolean {
    return this.#nodes.every(({ endpoint }) => isLoopback(endpoint.url.hostname));
  }

  /** All nodes, the preferred node first. Call a node directly when a failure must not cause a failover. */
  get nodes(): ChainRpc[] {
    return this.#inOrder();
  }

  /** Method → the requests sent to all nodes. */
  get calls(): Map<string, number> {
    const total = new Map<string, number>();
    for (const [method, count] of this.#nodes.flatMap(({ calls }) => [...calls]))
      total.set(method, (total.get(method) ?? 0) + count);
    return total;
  }

  /** Rejects unless a node answers. A recent success counts, because a provider may charge for each call. */
  async check(): Promise<void> {
    if (this.isFailing || performance.now() - this.#usedAt > SUCCESS_COUNTS_MS) await this.use((rpc) => rpc.head());
  }

  pollMs(ifRemote: number): number {
    return Math.max(...this.#nodes.map(({ endpoint }) => endpoint.pollMs(ifRemote)));
  }

  /** Rejects with a SetupError if the node serves another chain. */
  async checkChainId(rpc: ChainRpc): Promise<void> {
    if (this.#checked.has(rpc)) return;
    const chainId = await rpc.chainId();
    if (chainId !== this.chainId) {
      throw new SetupError(`the RPC at ${rpc.host} is for chain ${chainId}, but Lyman needs chain ${this.chainId}`);
    }
    this.#checked.add(rpc);
  }

  /** Runs `work` on one node at a time until it succeeds, so nodes' views never mix. Rejects with the last error. */
  async use<T>(work: (rpc: ChainRpc) => Promise<T>): Promise<T> {
    const inOrder = this.#inOrder();
    let failure: unknown;
    for (const rpc of inOrder) {
      try {
        await this.checkChainId(rpc);
        const result = await work(rpc);
        this.#skips.delete(rpc);
        [this.isFailing, this.#usedAt] = [false, performance.now()];
        if (rpc !== inOrder[0]) this.#preferred = this.#nodes.indexOf(rpc);
        return result;
      } catch (error) {
        failure = error;
        if (this.#isClosed) break;
        // The URL may serve another chain when it comes back, so its chain id is checked again.
        this.#checked.delete(rpc);
        const former = this.#skips.get(rpc);
        const turns = former ? Math.min(2 * former.turns, MAX_SKIPPED_TURNS) : FIRST_SKIPPED_TURNS;
        this.#skips.set(rpc, { turns, left: turns });
        if (!former && rpc !== inOrder.at(-1))
          this.#logger.warn({ rpc: rpc.host, reason: messageOf(error) }, "an RPC failed; trying the next");
      }
    }
    this.isFailing = true;
    throw failure;
  }

  failOverFrom(rpc: ChainRpc): void {
    if (this.#nodes[this.#preferred] !== rpc) return;
    const next = this.#inOrder()
      .slice(1)
      .find((other) => {
        const skip = this.#skips.get(other);
        return !skip || skip.left-- <= 0;
      });
    if (next) this.#preferred = this.#nodes.indexOf(next);
  }

  close(): void {
    this.#isClosed = true;
    for (const rpc of this.#nodes) rpc.close();
  }

  #inOrder(): ChainRpc[] {
    return [...this.#nodes.slice(this.#preferred), ...this.#nodes.slice(0, this.#preferred)];
  }
}
