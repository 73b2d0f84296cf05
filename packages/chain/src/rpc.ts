import {
  type Address,
  BaseError,
  createClient,
  formatLog,
  type Hash,
  type Hex,
  http,
  type Log,
  numberToHex,
} from "viem";
import { getBlock, getBlockNumber, getChainId } from "viem/actions";

const REQUEST_TIMEOUT_MS = 10_000;

/** Logs from any of these contracts whose first topic is any of these. */
export interface LogFilter {
  addresses: Address[];
  topics: Hex[];
}

export type MinedLog = Log<bigint, number, false>;

/** The few things that we ask of an Ethereum node. Its errors never show more of the URL than the host. */
export class ChainRpc {
  readonly host: string;
  readonly #client: ReturnType<typeof createClient>;
  readonly #closing = new AbortController();

  constructor(url: URL) {
    this.host = url.host;
    const fetchFn: typeof fetch = (input, init) => this.#fetch(input, init);
    // The watcher does its own retrying.
    const transport = http(url.href, { retryCount: 0, timeout: REQUEST_TIMEOUT_MS, fetchFn });
    this.#client = createClient({ transport, cacheTime: 0, ccipRead: false });
  }

  chainId(): Promise<number> {
    return explained(getChainId(this.#client));
  }

  async head(): Promise<number> {
    return Number(await explained(getBlockNumber(this.#client)));
  }

  async logs({ addresses, topics }: LogFilter, from: number, to: number): Promise<MinedLog[]> {
    const filter = { address: addresses, topics: [topics], fromBlock: numberToHex(from), toBlock: numberToHex(to) };
    // Not viem's getLogs, which silently drops a log that it cannot decode.
    const logs = await explained(this.#client.request({ method: "eth_getLogs", params: [filter] }));
    return logs.map((log) => formatLog(log) as MinedLog);
  }

  async blockHash(blockNumber: number): Promise<Hash> {
    return (await explained(getBlock(this.#client, { blockNumber: BigInt(blockNumber) }))).hash;
  }

  /** Unix seconds. */
  async blockTimestamp(blockHash: Hash): Promise<number> {
    return Number((await explained(getBlock(this.#client, { blockHash }))).timestamp);
  }

  /** Cuts off the requests in flight. */
  close(): void {
    this.#closing.abort();
  }

  async #fetch(input: Parameters<typeof fetch>[0], init?: RequestInit): Promise<Response> {
    // Not AbortSignal.any, which on Node 20 leaks a little for each request.
    const request = new AbortController();
    const abort = (): void => request.abort();
    this.#closing.signal.throwIfAborted();
    this.#closing.signal.addEventListener("abort", abort);
    init?.signal?.addEventListener("abort", abort);
    try {
      const response = await fetch(input, { ...init, signal: request.signal });
      // Read here, so that the time-out covers a body that never ends.
      return new Response(await response.arrayBuffer(), response);
    } finally {
      this.#closing.signal.removeEventListener("abort", abort);
    }
  }
}

/** viem's messages run to many lines and quote the URL, which often holds an API key. */
async function explained<T>(request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof BaseError)) throw error;
    const root = error.walk() as Error & { code?: unknown; status?: number };
    if (String(root.code).startsWith("HPE_")) throw new Error("it does not speak HTTP");
    const status = root.status ? `HTTP ${root.status} ` : "";
    const reason = typeof root.code === "string" ? root.code : error.details || error.shortMessage;
    throw new Error(`${status}${reason}`.replace(/\s+/g, " ").slice(0, 200));
  }
}
