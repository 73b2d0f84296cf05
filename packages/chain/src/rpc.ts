import {
  type Address,
  BaseError,
  createClient,
  custom,
  formatLog,
  type Hash,
  type Hex,
  http,
  isHex,
  type Log,
  numberToHex,
  RpcRequestError,
} from "viem";
import { getBlock, getBlockNumber, getChainId, verifyHash } from "viem/actions";
import { Endpoint } from "./endpoint.ts";

const REQUEST_TIMEOUT_MS = 10_000;

/** Logs from any of these contracts whose first topic is any of these. */
export interface LogFilter {
  addresses: Address[];
  topics: Hex[];
}

export type MinedLog = Log<bigint, number, false>;

/** The few things that we ask of an Ethereum node. Its errors never show more of the URL than the host. */
export class ChainRpc {
  readonly endpoint: Endpoint;
  readonly host: string;
  readonly #client: ReturnType<typeof createClient>;

  constructor(url: string) {
    this.endpoint = new Endpoint(url, "an RPC");
    this.host = this.endpoint.url.host;
    // Callers do their own retrying.
    const transport = http(this.endpoint.url.href, {
      retryCount: 0,
      timeout: REQUEST_TIMEOUT_MS,
      fetchFn: this.endpoint.fetch,
    });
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

  /** Undefined if the contract reverts. */
  async call(to: Address, data: Hex): Promise<Hex | undefined> {
    const request = this.#client.request({ method: "eth_call", params: [{ to, data }, "latest"] });
    const result = await explained(request.catch((error) => (isRevert(error) ? REVERTED : Promise.reject(error))));
    if (result === REVERTED) return undefined;
    if (!isHex(result)) throw new Error("its answer to a call is not hex");
    return result;
  }

  /** A node that will not say is taken to be current. */
  async isSyncing(): Promise<boolean> {
    return !!(await this.#client.request({ method: "eth_syncing" }).catch(() => false));
  }

  /** By ERC-1271, or by ERC-6492 if the wallet is not deployed yet. */
  async isSignedBy(address: Address, hash: Hash, signature: Buffer): Promise<boolean> {
    // viem takes a node's failure for the wallet's "no", so failures are caught on their way to it.
    let failure: unknown;
    const request = (call: never): Promise<unknown> =>
      this.#client.request(call).catch((error) => {
        if (!isRevert(error)) failure = error;
        throw error;
      });
    const watched = createClient({ transport: custom({ request }, { retryCount: 0 }), ccipRead: false });
    const holds = await verifyHash(watched, { address, hash, signature }).catch(() => false);
    return !holds && failure ? explained(Promise.reject(failure)) : holds;
  }

  close(): void {
    this.endpoint.close();
  }
}

const REVERTED = Symbol();

/** Nodes agree on no code for a call that the contract ended, so the wording has to do. */
function isRevert(error: unknown): boolean {
  return (
    error instanceof BaseError &&
    !!error.walk((cause) => cause instanceof RpcRequestError && /revert|out of gas|invalid opcode/i.test(cause.details))
  );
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
