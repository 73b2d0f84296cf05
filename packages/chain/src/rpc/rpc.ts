import { type RetryOptions, retry } from "@lyman/common/retry";
import {
  type Address,
  createClient,
  custom,
  formatLog,
  type Hash,
  type Hex,
  http,
  isHex,
  type LocalAccount,
  type Log,
  numberToHex,
  type RpcLog,
} from "viem";
import {
  estimateFeesPerGas,
  estimateGas,
  getBlock,
  getBlockNumber,
  getChainId,
  getCode,
  getTransaction,
  getTransactionCount,
  sendRawTransaction,
  verifyHash,
} from "viem/actions";
import { Endpoint } from "./endpoint.ts";
import {
  checkNotThrottled,
  explainFailure,
  isFailure,
  isRevert,
  RpcFailure,
  revertDataOf,
  secretsOf,
} from "./rpc-failure.ts";

const THROTTLED_RETRIES = 3;
const MAX_BACKOFF_MS = 30_000;

/** Matches the logs from any of `addresses` whose first topic is in `topics`. Empty `addresses` match every log. */
export interface LogFilter {
  addresses: Address[];
  topics: Hex[];
  /** The topics that must follow the first. Null matches any. */
  indexed?: (Hex | null)[];
}

export type MinedLog = Log<bigint, number, false>;

/** A log with its block's time, in Unix seconds. */
export type ChainLog = MinedLog & { timestamp: number };

export interface BlockId {
  number: number;
  hash: Hash;
}

export interface Header extends BlockId {
  parentHash: Hash;
  /** Unix seconds. */
  timestamp: number;
  logsBloom: Hex;
}

export interface ContractCall {
  to: Address;
  data: Hex;
}

export interface RpcOptions {
  /** The value of an authorization header. */
  authorization?: string;
  timeoutMs?: number;
  /** The first delay after a 429. Each further delay is twice as long. */
  firstBackoffMs?: number;
}

function mined(logs: RpcLog[]): MinedLog[] {
  return logs.map((log) => formatLog(log) as MinedLog);
}

/** A client for one Ethereum node. Its errors never show more of the URL than the host. */
export class ChainRpc {
  readonly endpoint: Endpoint;
  readonly host: string;
  /** Method → the requests sent, retries included. */
  readonly calls = new Map<string, number>();
  readonly #client: ReturnType<typeof createClient>;
  readonly #retryOptions: RetryOptions;
  readonly #secrets: string[];

  constructor(url: string, { authorization, timeoutMs = 10_000, firstBackoffMs = 500 }: RpcOptions = {}) {
    this.endpoint = new Endpoint(url, "an RPC");
    this.host = this.endpoint.url.host;
    this.#retryOptions = {
      backoff: { firstMs: firstBackoffMs, maxMs: MAX_BACKOFF_MS },
      shouldRetry: (error, failures) => isFailure(error, "throttled") && failures <= THROTTLED_RETRIES,
      minDelayMs: (error) => (error as RpcFailure).retryAfterMs,
      signal: this.endpoint.closed,
    };
    this.#secrets = secretsOf(new URL(url), authorization);
    const transport = http(this.endpoint.url.href, {
      retryCount: 0,
      timeout: timeoutMs,
      fetchOptions: { headers: authorization ? { authorization } : {} },
      fetchFn: (input, init) => {
        const method = /"method":"(\w+)"/.exec(String(init?.body))?.[1] ?? "";
        this.calls.set(method, (this.calls.get(method) ?? 0) + 1);
        return this.endpoint.fetch(input, init).then(checkNotThrottled);
      },
    });
    this.#client = createClient({ transport, cacheTime: 0, ccipRead: false });
  }

  chainId(): Promise<number> {
    return this.#withRetry(() => getChainId(this.#client));
  }

  async head(): Promise<number> {
    return Number(await this.#withRetry(() => getBlockNumber(this.#client)));
  }

  /** Rejects if the node lacks the block. */
  async header(block: number | Hash | "latest"): Promise<Header> {
    const which =
      typeof block === "number" ? { blockNumber: BigInt(block) } : block === "latest" ? {} : { blockHash: block };
    const { number, hash, parentHash, timestamp, logsBloom } = await this.#withRetry(() =>
      getBlock(this.#client, which),
    );
    return { number: Number(number), hash, parentHash, timestamp: Number(timestamp), logsBloom };
  }

  /** A node that lacks a block rejects a query by hash, but may answer a query by range with no logs. */
  async logs(
    { addresses, topics, indexed = [] }: LogFilter,
    blocks: Hash | { from: number; to: number },
  ): Promise<MinedLog[]> {
    const which =
      typeof blocks === "string"
        ? { blockHash: blocks }
        : { fromBlock: numberToHex(blocks.from), toBlock: numberToHex(blocks.to) };
    const filter = addresses.length > 0 ? { address: addresses, topics: [topics, ...indexed], ...which } : which;
    // viem's getLogs is not used, because it silently drops a log that it cannot decode.
    return mined(await this.#withRetry(() => this.#client.request({ method: "eth_getLogs", params: [filter] })));
  }

  /** Returns every log of a block, from its receipts, or undefined if the node lacks the receipts. */
  async receiptLogs(block: Hash): Promise<MinedLog[] | undefined> {
    const receipts = await this.#withRetry(() =>
      this.#client.request<{ Parameters: [Hash]; ReturnType: { logs: RpcLog[] }[] | null }>({
        method: "eth_getBlockReceipts",
        params: [block],
      }),
    );
    if (receipts && !Array.isArray(receipts)) throw new RpcFailure("rejected", "its receipts are not a list");
    return receipts ? mined(receipts.flatMap(({ logs }) => logs)) : undefined;
  }

  /** Returns undefined if the contract reverts. By default the call runs at the node's latest block. */
  async call(to: Address, data: Hex, block?: number): Promise<Hex | undefined> {
    return (await this.tryCall(to, data, block)).returned;
  }

  /** Like `call`, but also gives the data with which the contract reverted. */
  async tryCall(to: Address, data: Hex, block?: number): Promise<{ returned?: Hex; reverted?: Hex }> {
    const at = block === undefined ? "latest" : numberToHex(block);
    const request = this.#client.request({ method: "eth_call", params: [{ to, data }, at] }).then(
      (returned) => ({ returned }),
      (error) => (isRevert(error) ? { reverted: revertDataOf(error) } : Promise.reject(error)),
    );
    const result = await this.#explained(request);
    if ("returned" in result && !isHex(result.returned))
      throw new RpcFailure("rejected", "its answer to a call is not hex");
    return result;
  }

  /** False if the node does not answer `eth_syncing`. */
  async isSyncing(): Promise<boolean> {
    return !!(await this.#client.request({ method: "eth_syncing" }).catch(() => false));
  }

  /** The highest block that a syncing node has heard of. Undefined if it is not syncing, or will not say. */
  async syncTarget(): Promise<number | undefined> {
    const progress = await this.#client.request({ method: "eth_syncing" }).catch(() => false as const);
    return (progress && Number(progress.highestBlock)) || undefined;
  }

  /** Verifies a contract wallet's signature by ERC-1271, or by ERC-6492 if the wallet is not deployed yet. */
  async isSignedBy(address: Address, hash: Hash, signature: Buffer): Promise<boolean> {
    // viem reports a node's failure as an invalid signature, so failures are recorded before viem sees them.
    let failure: unknown;
    const request = (call: never): Promise<unknown> =>
      this.#client.request(call).catch((error) => {
        if (!isRevert(error)) failure = error;
        throw error;
      });
    const watched = createClient({ transport: custom({ request }, { retryCount: 0 }), ccipRead: false });
    const holds = await verifyHash(watched, { address, hash, signature }).catch(() => false);
    return !holds && failure ? this.#explained(Promise.reject(failure)) : holds;
  }

  async senderOf(hash: Hash): Promise<Address> {
    return (await this.#withRetry(() => getTransaction(this.#client, { hash }))).from;
  }

  async code(address: Address): Promise<Hex> {
    return (await this.#withRetry(() => getCode(this.#client, { address }))) ?? "0x";
  }

  /**
   * Returns the transaction's hash, or undefined if the transaction would revert.
   * Send one transaction at a time per account, because concurrent sends would get the same nonce.
   */
  async send(account: LocalAccount, call: ContractCall, maxGas: bigint): Promise<Hash | undefined> {
    const client = this.#client;
    const [chainId, nonce, needed, fees] = await this.#withRetry(() =>
      Promise.all([
        getChainId(client),
        getTransactionCount(client, { address: account.address, blockTag: "pending" }),
        estimateGas(client, { ...call, account: account.address, gas: maxGas }).catch((error) =>
          isRevert(error) ? undefined : Promise.reject(error),
        ),
        estimateFeesPerGas(client, { chain: null }),
      ]),
    );
    if (needed === undefined) return undefined;
    const gas = needed + needed / 4n;
    const serializedTransaction = await account.signTransaction({ ...call, ...fees, chainId, nonce, gas });
    return this.#withRetry(() => sendRawTransaction(client, { serializedTransaction }));
  }

  close(): void {
    this.endpoint.close();
  }

  #explained<T>(request: Promise<T>): Promise<T> {
    return request.catch((error) => Promise.reject(explainFailure(error, this.#secrets)));
  }

  /** Retries one rate-limited call. If each 429 restarted a whole job of many calls, the job might never finish. */
  #withRetry<T>(request: () => Promise<T>): Promise<T> {
    return retry(() => this.#explained(request()), this.#retryOptions);
  }
}
