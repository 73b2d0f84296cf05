import {
  ID_GATEWAY_ADDRESS,
  ID_REGISTRY_ADDRESS,
  idGatewayABI,
  idRegistryABI,
  KEY_GATEWAY_ADDRESS,
  KEY_REGISTRY_ADDRESS,
  keyGatewayABI,
  keyRegistryABI,
  STORAGE_REGISTRY_ADDRESS,
  storageRegistryABI,
  ViemLocalEip712Signer,
} from "@farcaster/core";
import { fromHex, toHex } from "@lyman/common";
import { ed25519Key } from "@lyman/protocol";
import {
  type Address,
  type Client,
  encodeFunctionData,
  type Hash,
  maxUint64,
  type TestClient,
  zeroAddress,
} from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { readContract } from "viem/actions";
import type { DevKeys, DevSigner } from "../accounts.ts";
import { awaitSuccess, send } from "./transactions.ts";

/** Enough storage for 100,000 casts, and 200,000 each of reactions and links. */
export const STORAGE_UNITS = 1000n;
export const KEY_UNSET = 0;

async function fidOf(client: Client, owner: Address): Promise<number> {
  const registry = { address: ID_REGISTRY_ADDRESS, abi: idRegistryABI };
  return Number(await readContract(client, { ...registry, functionName: "idOf", args: [owner] }));
}

async function registerFids(client: Client, owners: readonly Address[], signal?: AbortSignal): Promise<void> {
  const extraUnits = STORAGE_UNITS - 1n;
  const gateway = { address: ID_GATEWAY_ADDRESS, abi: idGatewayABI };
  const price = await readContract(client, { ...gateway, functionName: "price", args: [extraUnits] });
  const data = encodeFunctionData({ abi: idGatewayABI, functionName: "register", args: [zeroAddress, extraUnits] });
  const hashes: Hash[] = [];
  for (const owner of owners) {
    signal?.throwIfAborted();
    if ((await fidOf(client, owner)) === 0) hashes.push(await send(client, owner, ID_GATEWAY_ADDRESS, data, price));
  }
  await awaitSuccess(client, hashes);
}

/** Each account signs the request for its own key. A key that was already added or removed is skipped. */
async function addKey(client: Client, { fid, custodyAddress, custodyKey, signerKey }: DevSigner): Promise<Hash[]> {
  const key = ed25519Key(fromHex(signerKey)).publicKey;
  const registry = { address: KEY_REGISTRY_ADDRESS, abi: keyRegistryABI };
  const [state] = await readContract(client, { ...registry, functionName: "keys", args: [BigInt(fid), toHex(key)] });
  if (state !== KEY_UNSET) return [];

  const signer = new ViemLocalEip712Signer(privateKeyToAccount(custodyKey));
  const metadata = await signer.getSignedKeyRequestMetadata({ requestFid: BigInt(fid), key, deadline: maxUint64 });
  if (metadata.isErr()) throw metadata.error;
  const data = encodeFunctionData({
    abi: keyGatewayABI,
    functionName: "add",
    args: [1, toHex(key), 1, toHex(metadata.value)],
  });
  return [await send(client, custodyAddress, KEY_GATEWAY_ADDRESS, data)];
}

export async function rentStorage(
  client: TestClient,
  { fid, custodyAddress }: DevSigner,
  units = Number(STORAGE_UNITS),
): Promise<void> {
  const registry = { address: STORAGE_REGISTRY_ADDRESS, abi: storageRegistryABI };
  const price = await readContract(client, { ...registry, functionName: "price", args: [BigInt(units)] });
  const data = encodeFunctionData({ ...registry, functionName: "rent", args: [BigInt(fid), BigInt(units)] });
  // anvil has the keys of the mnemonic's accounts only.
  await client.impersonateAccount({ address: custodyAddress });
  await awaitSuccess(client, [await send(client, custodyAddress, registry.address, data, price)]);
}

/** Registers an fid, storage and a key for each account that lacks them, through the contracts as any user would. */
export async function registerAccounts(
  client: Client,
  keys: readonly DevKeys[],
  signal?: AbortSignal,
): Promise<DevSigner[]> {
  const owners = keys.map(({ custodyAddress }) => custodyAddress);
  await registerFids(client, owners, signal);
  const accounts: DevSigner[] = [];
  const hashes: Hash[] = [];
  for (const accountKeys of keys) {
    signal?.throwIfAborted();
    const account = { fid: await fidOf(client, accountKeys.custodyAddress), ...accountKeys };
    accounts.push(account);
    hashes.push(...(await addKey(client, account)));
  }
  await awaitSuccess(client, hashes);
  return accounts;
}
