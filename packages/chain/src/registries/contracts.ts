// Reads Farcaster's contracts at the latest block, and sends transactions to them.
import {
  ID_REGISTRY_ADDRESS,
  idRegistryABI,
  KEY_REGISTRY_ADDRESS,
  keyRegistryABI,
  SIGNED_KEY_REQUEST_VALIDATOR_ADDRESS,
  signedKeyRequestValidatorABI,
} from "@farcaster/core";
import { type Facts, fromHex, type Logger, SetupError, UnavailableError } from "@lyman/common";
import {
  type Abi,
  type Address,
  decodeFunctionResult,
  encodeFunctionData,
  type Hash,
  type Hex,
  type LocalAccount,
  pad,
  zeroAddress,
} from "viem";
import { OP_MAINNET_CHAIN_ID } from "../chains.ts";
import { isSignedByKey } from "../keys/secp256k1-key.ts";
import { connectChain } from "../rpc/connect.ts";
import type { ChainRpc, ContractCall } from "../rpc/rpc.ts";
import { RpcFailure } from "../rpc/rpc-failure.ts";
import type { RpcPool } from "../rpc/rpc-pool.ts";
import { AUTH_ADDRESS_KEY } from "./key-request.ts";
import { FIRST_BLOCK, firstBlockOf } from "./registries.ts";

const KEY_STATES = ["unset", "added", "removed"] as const;

const HEAD_FACT = "chain head";

/**
 * @param urls OP Mainnet RPCs, separated by commas.
 * @param facts Lets a service that has reached the chain before start during an outage too.
 */
export async function connectContracts(urls: string, logger: Logger, facts: Facts): Promise<Contracts> {
  const known = await facts.fact(HEAD_FACT);
  const knownHead = known === undefined ? undefined : Number(known);
  const { rpcs, head, reached } = await connectChain(urls, OP_MAINNET_CHAIN_ID, logger, { knownHead });
  const contracts = new Contracts(rpcs, firstBlockOf(head, FIRST_BLOCK) === 0);
  if (reached.length === 0) return contracts;
  await contracts.fidOf(zeroAddress).catch((cause) => {
    if (known !== undefined && cause.cause instanceof RpcFailure) return;
    contracts.close();
    throw new SetupError(`cannot read Farcaster's id registry through ${rpcs.hosts}`, { cause });
  });
  await facts.setFact(HEAD_FACT, String(head));
  return contracts;
}

/** If no RPC answers, each method rejects with an UnavailableError, so that an outage is never taken for a "no". */
export class Contracts {
  readonly isLocal: boolean;
  readonly rpcs: RpcPool;

  constructor(rpcs: RpcPool, isLocal: boolean) {
    this.rpcs = rpcs;
    this.isLocal = isLocal;
  }

  /** Returns a recent block's time, and the RPC's clock if its replies have a Date header, in Unix milliseconds. */
  time(): Promise<{ blockMs: number; rpcMs?: number }> {
    return this.#use(async (rpc) => {
      // Behind a load balancer, the next node to answer may not have the latest block, so we read an earlier one.
      const block = Math.max(0, (await rpc.head()) - (this.isLocal ? 0 : 5));
      const blockMs = 1000 * (await rpc.header(block)).timestamp;
      const { clockAheadMs } = rpc.endpoint;
      return { blockMs, rpcMs: clockAheadMs === undefined ? undefined : Date.now() - clockAheadMs };
    });
  }

  /** Returns 0 if the address owns no fid. */
  async fidOf(owner: Address): Promise<number> {
    return Number(await this.#read(ID_REGISTRY_ADDRESS, idRegistryABI, "idOf", owner));
  }

  async custodyOf(fid: number): Promise<Address | undefined> {
    const owner = await this.#read<Address>(ID_REGISTRY_ADDRESS, idRegistryABI, "custodyOf", fid);
    return owner === zeroAddress ? undefined : owner;
  }

  async keyState(fid: number, key: Hex): Promise<(typeof KEY_STATES)[number]> {
    const [state] = await this.#read<[0 | 1 | 2]>(KEY_REGISTRY_ADDRESS, keyRegistryABI, "keys", fid, key);
    return KEY_STATES[state];
  }

  async isAuthAddress(fid: number, address: Address): Promise<boolean> {
    const [state, keyType] = await this.#read<[0 | 1 | 2, number]>(
      KEY_REGISTRY_ADDRESS,
      keyRegistryABI,
      "keys",
      fid,
      pad(address),
    );
    return KEY_STATES[state] === "added" && keyType === AUTH_ADDRESS_KEY;
  }

  /** The nonce for the next permit that `owner` signs for the contract. */
  async nonce(contract: Address, owner: Address): Promise<number> {
    return Number(await this.#read(contract, keyRegistryABI, "nonces", owner));
  }

  /** Calls the validator contract, which is stricter about signatures than a library is. */
  acceptsKeyRequest(key: Hex, metadata: Hex): Promise<boolean> {
    return this.#read(SIGNED_KEY_REQUEST_VALIDATOR_ADDRESS, signedKeyRequestValidatorABI, "validate", 0, key, metadata);
  }

  /** Verifies the signature of a plain account or of a contract wallet. */
  async isSignedBy(address: Address, hash: Hash, signature: Hex): Promise<boolean> {
    if (await isSignedByKey(address, hash, signature)) return true;
    return this.#use((rpc) => rpc.isSignedBy(address, hash, fromHex(signature)));
  }

  async wouldSucceed({ to, data }: ContractCall): Promise<boolean> {
    return (await this.#use((rpc) => rpc.call(to, data))) !== undefined;
  }

  send(account: LocalAccount, call: ContractCall, maxGas: bigint): Promise<Hash | undefined> {
    return this.#use((rpc) => rpc.send(account, call, maxGas));
  }

  close(): void {
    this.rpcs.close();
  }

  #read<T>(contract: Address, abi: Abi, functionName: string, ...args: unknown[]): Promise<T> {
    return this.#use(async (rpc) => {
      const data = await rpc.call(contract, encodeFunctionData({ abi, functionName, args }));
      if (!data || data === "0x") throw new Error(`${rpc.host} has no answer to ${functionName}`);
      return decodeFunctionResult({ abi, functionName, data }) as T;
    });
  }

  #use<T>(work: (rpc: ChainRpc) => Promise<T>): Promise<T> {
    return this.rpcs.use(work).catch((cause) => Promise.reject(new UnavailableError("the chain", cause)));
  }
}
