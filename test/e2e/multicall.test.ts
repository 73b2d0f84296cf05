// Multicall3 on the local chain, as viem's `optimism` uses it and through the rest of its interface.
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { startLocalChain } from "@lyman/devnet/testing";
import { bundler, idRegistry, storageRegistry, Wallet } from "@lyman/testing/wallet";
import {
  createPublicClient,
  encodeFunctionData,
  http,
  numberToHex,
  parseAbi,
  toFunctionSelector,
  zeroHash,
} from "viem";
import { optimism } from "viem/chains";
import { afterAll, expect, test } from "vitest";

const chain = await startLocalChain({ port: 0, fundedAccounts: 1 });
afterAll(() => chain.stop());

const user = new Wallet({ chain, mnemonic: DEV_MNEMONIC }, 0);
await user.register();
await chain.confirm();

const multicall = {
  address: optimism.contracts.multicall3.address,
  abi: parseAbi([
    "struct Call { address target; bytes callData; }",
    "struct Result { bool success; bytes returnData; }",
    "function aggregate(Call[]) payable returns (uint256, bytes[])",
    "function tryAggregate(bool, Call[]) payable returns (Result[])",
    "function blockAndAggregate(Call[]) payable returns (uint256, bytes32, Result[])",
    "function tryBlockAndAggregate(bool, Call[]) payable returns (uint256, bytes32, Result[])",
    "function aggregate3((address target, bool allowFailure, bytes callData)[]) payable returns (Result[])",
    "function aggregate3Value((address target, bool allowFailure, uint256 value, bytes callData)[]) payable returns (Result[])",
    "function getBasefee() view returns (uint256)",
    "function getBlockHash(uint256) view returns (bytes32)",
    "function getBlockNumber() view returns (uint256)",
    "function getChainId() view returns (uint256)",
    "function getCurrentBlockCoinbase() view returns (address)",
    "function getCurrentBlockDifficulty() view returns (uint256)",
    "function getCurrentBlockGasLimit() view returns (uint256)",
    "function getCurrentBlockTimestamp() view returns (uint256)",
    "function getEthBalance(address) view returns (uint256)",
    "function getLastBlockHash() view returns (bytes32)",
  ]),
};

const idOf = { ...idRegistry, functionName: "idOf", args: [user.address] };
const rentNothing = { ...storageRegistry, functionName: "rent", args: [1n, 0n] };
const encode = (call) => ({ target: call.address, callData: encodeFunctionData(call) });
const [good, bad] = [encode(idOf), encode(rentNothing)];
const succeeded = { success: true, returnData: numberToHex(1, { size: 32 }) };
const failed = { success: false, returnData: toFunctionSelector("InvalidAmount()") };

test("viem's multicall gives each call's result or error", async () => {
  expect(await user.client.multicall({ contracts: [idOf, rentNothing] })).toMatchObject([
    { status: "success", result: 1n },
    { status: "failure", error: { cause: { data: { errorName: "InvalidAmount" } } } },
  ]);
});

test("a client that batches its reads sends them as one request", async () => {
  let requests = 0;
  const transport = http(chain.url, { onFetchRequest: () => void requests++ });
  const client = createPublicClient({ chain: optimism, transport, batch: { multicall: true } });
  const price = { ...bundler, functionName: "price", args: [0n] };
  expect(await Promise.all([client.readContract(idOf), client.readContract(price)])).toEqual([1n, 10n ** 14n]);
  expect(requests).toBe(1);
  expect(await client.readContract({ ...idOf, blockNumber: 1n })).toBe(1n);
});

test("at a given block, viem's multicall needs the address, because it knows production's first block", async () => {
  const request = { contracts: [idOf], allowFailure: false, blockNumber: 1n };
  await expect(user.client.multicall(request)).rejects.toThrow('does not support contract "multicall3"');
  expect(await user.client.multicall({ ...request, multicallAddress: multicall.address })).toEqual([1n]);
});

test("each form of batch reverts on a failed call, unless it was told to go on", async () => {
  const block = await user.client.getBlockNumber();
  const read = (...args) => user.read(multicall, ...args);
  expect(await read("aggregate", [good])).toEqual([block, [succeeded.returnData]]);
  expect(await read("blockAndAggregate", [good])).toEqual([block, zeroHash, [succeeded]]);
  expect(await read("tryAggregate", false, [bad, good])).toEqual([failed, succeeded]);
  expect(await read("tryBlockAndAggregate", false, [bad, good])).toEqual([block, zeroHash, [failed, succeeded]]);
  expect(await read("aggregate3Value", [{ ...bad, allowFailure: true, value: 0n }])).toEqual([failed]);

  const calls = [good, bad].map((call) => ({ ...call, allowFailure: false, value: 0n }));
  for (const name of ["aggregate", "blockAndAggregate", "aggregate3", "aggregate3Value"])
    await expect(read(name, calls)).rejects.toThrow("Multicall3: call failed");
  for (const name of ["tryAggregate", "tryBlockAndAggregate"])
    await expect(read(name, true, calls)).rejects.toThrow("Multicall3: call failed");
});

test("aggregate3Value passes on exactly the ether that it was sent", async () => {
  const value = await user.read(storageRegistry, "unitPrice");
  const rent = { ...encode({ ...rentNothing, args: [1n, 1n] }), allowFailure: false, value };
  const send = (total) => user.write(multicall, "aggregate3Value", [[rent, rent]], total);
  await expect(send(value * 3n)).rejects.toThrow("Multicall3: value mismatch");
  await send(value * 2n);
  await chain.confirm();
  expect(await user.read(storageRegistry, "rentedUnits")).toBe(3n);
  expect(await user.client.getBalance(multicall)).toBe(0n);
});

test("the views of the block agree with its header", async () => {
  const block = await user.client.getBlock();
  // A call that names no gas price runs with a base fee of 0.
  const options = { ...multicall, blockNumber: block.number, gasPrice: 10n ** 10n };
  const read = async (functionName, ...args) =>
    (await user.client.simulateContract({ ...options, functionName, args })).result;
  expect(await read("getBlockNumber")).toBe(block.number);
  expect(await read("getChainId")).toBe(10n);
  expect(await read("getBasefee")).toBe(block.baseFeePerGas);
  expect(await read("getCurrentBlockCoinbase")).toBe(block.miner);
  expect(await read("getCurrentBlockDifficulty")).toBe(BigInt(block.mixHash));
  expect(await read("getCurrentBlockGasLimit")).toBe(block.gasLimit);
  expect(await read("getCurrentBlockTimestamp")).toBe(block.timestamp);
  expect(await read("getLastBlockHash")).toBe(block.parentHash);
  expect(await read("getBlockHash", block.number - 1n)).toBe(block.parentHash);
  expect(await read("getEthBalance", storageRegistry.address)).toBe(await user.client.getBalance(storageRegistry));
});
