import { type Logger, messageOf, SetupError } from "@lyman/protocol";
import type { ChainRpc } from "./rpc.ts";

/** One chain's RPCs. It stays with one until that fails, and uses none before it has shown the right chain id. */
export class RpcPool {
  readonly hosts: string;
  readonly #nodes: readonly ChainRpc[];
  readonly #chainId: number;
  readonly #logger: Logger;
  readonly #checked = new Set<ChainRpc>();
  #preferred = 0;
  #isClosed = false;

  constructor(nodes: readonly ChainRpc[], chainId: number, logger: Logger) {
    this.#nodes = nodes;
    this.hosts = nodes.map(({ host }) => host).join(", ");
    this.#chainId = chainId;
    this.#logger = logger;
  }

  pollMs(ifRemote: number): number {
    return Math.max(...this.#nodes.map(({ endpoint }) => endpoint.pollMs(ifRemote)));
  }

  /** Rejects with a SetupError if the node serves another chain. */
  async checkChainId(rpc: ChainRpc): Promise<void> {
    if (this.#checked.has(rpc)) return;
    const chainId = await rpc.chainId();
    if (chainId !== this.#chainId) {
      throw new SetupError(`the RPC at ${rpc.host} is for chain ${chainId}, but the hub needs chain ${this.#chainId}`);
    }
    this.#checked.add(rpc);
  }

  /** Gives `work` one node after another, so that it never mixes the views of two. Rejects as the last one did. */
  async use<T>(work: (rpc: ChainRpc) => Promise<T>): Promise<T> {
    const inTurn = [...this.#nodes.slice(this.#preferred), ...this.#nodes.slice(0, this.#preferred)];
    let failure: unknown;
    for (const rpc of inTurn) {
      try {
        await this.checkChainId(rpc);
        return await work(rpc);
      } catch (error) {
        failure = error;
        if (this.#isClosed) break;
        // It may come back as another chain's.
        this.#checked.delete(rpc);
        this.moveOnFrom(rpc);
        if (rpc !== inTurn.at(-1))
          this.#logger.warn({ rpc: rpc.host, reason: messageOf(error) }, "an RPC failed; trying the next");
      }
    }
    throw failure;
  }

  moveOnFrom(rpc: ChainRpc): void {
    if (this.#nodes[this.#preferred] === rpc) this.#preferred = (this.#preferred + 1) % this.#nodes.length;
  }

  close(): void {
    this.#isClosed = true;
    for (const rpc of this.#nodes) rpc.close();
  }
}
