// Reads the registries' contract state, so that an audit can compare it with the events from their logs.
import { idRegistryABI, keyRegistryABI, storageRegistryABI } from "@farcaster/core";
import { fromHex, toHex } from "@lyman/common";
import { type Abi, type Address, decodeFunctionResult, encodeFunctionData, type Hex, size, zeroAddress } from "viem";
import type { ChainRpc } from "../rpc/rpc.ts";
import { isRejection } from "../rpc/rpc-failure.ts";
import { type RegistryAddresses, registryAddress } from "./registries.ts";

const ABIS = { id: idRegistryABI, key: keyRegistryABI, storage: storageRegistryABI };
const KEY_STATE_CODES = { added: 1, removed: 2 };

type Registry = keyof typeof ABIS;

/**
 * Reads the registries' state at one block from one node. A method returns undefined if the node has pruned that state,
 * does not offer `eth_call`, or has no such contract. A method rejects on a timeout or an outage.
 */
export class RegistryState {
  readonly #rpc: ChainRpc;
  readonly #addresses: RegistryAddresses;
  readonly #block: number | undefined;

  /** @param block By default the node's latest. */
  constructor(rpc: ChainRpc, addresses: RegistryAddresses, block?: number) {
    this.#rpc = rpc;
    this.#addresses = addresses;
    this.#block = block;
  }

  /** The highest fid that has been registered. */
  idCounter(ifNotDeployed?: number): Promise<number | undefined> {
    return this.#counter("id", "idCounter", ifNotDeployed);
  }

  /** The total units ever rented or credited, including expired units. */
  rentedUnits(ifNotDeployed?: number): Promise<number | undefined> {
    return this.#counter("storage", "rentedUnits", ifNotDeployed);
  }

  /** Null if the fid is not registered. */
  async custodyOf(fid: number): Promise<Buffer | null | undefined> {
    const owner = await this.#read<Address>("id", "custodyOf", fid);
    return owner === zeroAddress ? null : owner && fromHex(owner);
  }

  async keysOf(fid: number, state: keyof typeof KEY_STATE_CODES): Promise<Buffer[] | undefined> {
    return (await this.#read<Hex[]>("key", "keysOf", fid, KEY_STATE_CODES[state]))?.map((key) => fromHex(key));
  }

  /** Whether the fid has added the key, even if it has since removed it. */
  async hasKey(fid: number, key: Buffer): Promise<boolean | undefined> {
    const data = await this.#read<[state: number, keyType: number]>("key", "keys", fid, toHex(key));
    return data && data[0] !== 0;
  }

  async #counter(registry: Registry, functionName: string, ifNotDeployed?: number): Promise<number | undefined> {
    const data = await this.#call(registry, functionName, []);
    if (data === "0x") return ifNotDeployed;
    return data && size(data) === 32 && Number.isSafeInteger(Number(data)) ? Number(data) : undefined;
  }

  async #read<T>(registry: Registry, functionName: string, ...args: unknown[]): Promise<T | undefined> {
    const data = await this.#call(registry, functionName, args);
    try {
      return data && (decodeFunctionResult({ abi: ABIS[registry] as Abi, functionName, args, data }) as T);
    } catch {
      return undefined;
    }
  }

  #call(registry: Registry, functionName: string, args: unknown[]): Promise<Hex | undefined> {
    const data = encodeFunctionData({ abi: ABIS[registry] as Abi, functionName, args });
    return this.#rpc
      .call(registryAddress(registry, this.#addresses), data, this.#block)
      .catch((error) => (isRejection(error) ? undefined : Promise.reject(error)));
  }
}
