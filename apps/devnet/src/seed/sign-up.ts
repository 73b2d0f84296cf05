// Signs up many users at once. A sponsor relays their signed permits through Multicall3, dozens to a transaction,
// because anvil's cost is mostly for each block.
import {
  KEY_GATEWAY_EIP_712_TYPES as ADD,
  ID_GATEWAY_ADDRESS,
  ID_REGISTRY_ADDRESS,
  idGatewayABI,
  idRegistryABI,
  KEY_GATEWAY_ADDRESS,
  KEY_REGISTRY_ADDRESS,
  keyGatewayABI,
  keyRegistryABI,
  ID_GATEWAY_EIP_712_TYPES as REGISTER,
  SIGNED_KEY_REQUEST_VALIDATOR_EIP_712_TYPES as REQUEST,
} from "@farcaster/core";
import { encodeKeyRequest } from "@lyman/chain/key-request";
import { fromHex, type Hex, toHex } from "@lyman/common";
import { signDigest, typedDataHasher } from "@lyman/protocol/ethereum";
import { type Abi, type Address, encodeFunctionData, parseAbi, zeroAddress } from "viem";
import { multicall, readContract } from "viem/actions";
import type { DevKeys, DevSigner } from "../accounts.ts";
import { DEV_BALANCE, type LocalChain, MULTICALL3_ADDRESS } from "../chain/local-chain.ts";
import { KEY_UNSET, STORAGE_UNITS } from "../chain/register.ts";
import { awaitSuccess, send } from "../chain/transactions.ts";

/** Nobody has this address's key. It is no dev account, because the user's code may be tracking those nonces. */
const SPONSOR = "0x0000000000000000000000000000000000005eed";
const DEADLINE = Number.MAX_SAFE_INTEGER;
const SIGNED_KEY_REQUEST = 1;
/** The most users for one call of the functions here. Two keys for each must fit into a block. */
export const MAX_SIGN_UPS = 40;
const GAS = 29_000_000;

const MULTICALL_ABI = parseAbi([
  "function aggregate3Value((address target, bool allowFailure, uint256 value, bytes callData)[] calls) payable",
]);

const hashRegister = typedDataHasher(REGISTER.domain, "Register", REGISTER.types.Register);
const hashRequest = typedDataHasher(REQUEST.domain, "SignedKeyRequest", REQUEST.types.SignedKeyRequest);
const hashAdd = typedDataHasher(ADD.domain, "Add", ADD.types.Add);

interface Call {
  target: Address;
  value?: bigint;
  callData?: Hex;
}

export interface WantedKey {
  keyType: number;
  key: Hex;
}

/** Calls one view with each list of arguments, in a single request. */
function readEach<Result>(
  { client }: LocalChain,
  view: { address: Address; abi: Abi; functionName: string },
  argLists: readonly unknown[][],
): Promise<Result[]> {
  const contracts = argLists.map((args) => ({ ...view, args }));
  const options = { multicallAddress: MULTICALL3_ADDRESS, allowFailure: false, batchSize: 0 } as const;
  return multicall(client, { ...options, contracts }) as Promise<Result[]>;
}

async function relay({ client }: LocalChain, wanted: readonly Call[]): Promise<void> {
  const calls = wanted.map(({ target, value = 0n, callData = "0x" }) => ({
    target,
    allowFailure: false,
    value,
    callData,
  }));
  const value = calls.reduce((sum, call) => sum + call.value, 0n);
  await client.setBalance({ address: SPONSOR, value: value + DEV_BALANCE });
  await client.impersonateAccount({ address: SPONSOR });
  const data = encodeFunctionData({ abi: MULTICALL_ABI, args: [calls] });
  await awaitSuccess(client, [await send(client, SPONSOR, MULTICALL3_ADDRESS, data, value, GAS)]);
  await client.stopImpersonatingAccount({ address: SPONSOR });
}

async function signWith({ custodyKey }: DevKeys, digest: Buffer): Promise<Hex> {
  return toHex(await signDigest(digest, fromHex(custodyKey)));
}

const ownersOf = (users: readonly DevKeys[]): Address[][] => users.map(({ custodyAddress }) => [custodyAddress]);

async function register(chain: LocalChain, users: readonly DevKeys[]): Promise<void> {
  const gateway = { address: ID_GATEWAY_ADDRESS, abi: idGatewayABI };
  const [extraUnits, deadline] = [STORAGE_UNITS - 1n, BigInt(DEADLINE)];
  const price = await readContract(chain.client, { ...gateway, functionName: "price", args: [extraUnits] });
  const nonces = await readEach<bigint>(chain, { ...gateway, functionName: "nonces" }, ownersOf(users));
  const calls: Call[] = [];
  for (const [index, user] of users.entries()) {
    const to = user.custodyAddress;
    const message = {
      to: fromHex(to),
      recovery: fromHex(zeroAddress),
      nonce: Number(nonces[index]),
      deadline: DEADLINE,
    };
    const permit = await signWith(user, hashRegister(message));
    const args = [to, zeroAddress, deadline, permit, extraUnits] as const;
    const callData = encodeFunctionData({ ...gateway, functionName: "registerFor", args });
    calls.push({ target: gateway.address, value: price, callData }, { target: to, value: DEV_BALANCE });
  }
  await relay(chain, calls);
}

/** Gives an fid, storage and ether to each user who has no fid, in order. */
export async function ensureFids(chain: LocalChain, users: readonly DevKeys[]): Promise<DevSigner[]> {
  const idOf = { address: ID_REGISTRY_ADDRESS, abi: idRegistryABI, functionName: "idOf" };
  const fids = await readEach<bigint>(chain, idOf, ownersOf(users));
  const lacking = users.filter((_, index) => fids[index] === 0n);
  if (lacking.length === 0) return users.map((user, index) => ({ fid: Number(fids[index]), ...user }));
  await register(chain, lacking);
  return ensureFids(chain, users);
}

/** Each user signs the request for their own key. */
async function keyAddition(user: DevSigner, { keyType, key }: WantedKey, nonce: number): Promise<Call> {
  const { fid, custodyAddress: owner } = user;
  const request = { key: fromHex(key), deadline: DEADLINE };
  const signature = await signWith(user, hashRequest({ ...request, requestFid: fid }));
  const metadata = encodeKeyRequest({ requestFid: fid, requestSigner: owner, signature, deadline: DEADLINE });
  const addition = { owner: fromHex(owner), keyType, metadataType: SIGNED_KEY_REQUEST, metadata: fromHex(metadata) };
  const permit = await signWith(user, hashAdd({ ...request, ...addition, nonce }));
  const args = [owner, keyType, key, SIGNED_KEY_REQUEST, metadata, BigInt(DEADLINE), permit] as const;
  return {
    target: KEY_GATEWAY_ADDRESS,
    callData: encodeFunctionData({ abi: keyGatewayABI, functionName: "addFor", args }),
  };
}

/** Adds the users' keys. A key that was already added or removed is skipped. */
export async function ensureKeys<User extends DevSigner>(
  chain: LocalChain,
  users: readonly User[],
  keysOf: (user: User) => WantedKey[],
): Promise<void> {
  const wanted = users.flatMap((user) => keysOf(user).map((key) => ({ user, ...key })));
  const keys = { address: KEY_REGISTRY_ADDRESS, abi: keyRegistryABI, functionName: "keys" };
  const states = await readEach<[state: number]>(
    chain,
    keys,
    wanted.map(({ user, key }) => [user.fid, key]),
  );
  const unset = wanted.filter((_, index) => states[index]?.[0] === KEY_UNSET);
  if (unset.length === 0) return;

  const gateway = { address: KEY_GATEWAY_ADDRESS, abi: keyGatewayABI, functionName: "nonces" };
  const firstNonces = await readEach<bigint>(chain, gateway, ownersOf(users));
  const nonces = new Map(users.map((user, index) => [user, Number(firstNonces[index])]));
  const calls: Call[] = [];
  for (const { user, ...key } of unset) {
    const nonce = nonces.get(user) as number;
    nonces.set(user, nonce + 1);
    calls.push(await keyAddition(user, key, nonce));
  }
  await relay(chain, calls);
}
