// The local chain's contracts against every ABI that @farcaster/core publishes.
import * as core from "@farcaster/hub-nodejs";
import { DEV_MNEMONIC } from "@lyman/chain/dev-keys";
import { startLocalChain } from "@lyman/devnet/testing";
import {
  bundler,
  idGateway,
  idRegistry,
  keyGateway,
  keyRegistry,
  storageRegistry,
  Wallet,
} from "@lyman/testing/wallet";
import {
  bytesToHex,
  concat,
  domainSeparator,
  getAddress,
  keccak256,
  numberToHex,
  pad,
  parseEther,
  stringToHex,
  toFunctionSignature,
  zeroAddress,
  zeroHash,
} from "viem";
import { afterAll, describe, expect, test } from "vitest";

const chain = await startLocalChain({ port: 0, fundedAccounts: 1 });
afterAll(() => chain.stop());

const user = new Wallet({ chain, mnemonic: DEV_MNEMONIC }, 0);
const validator = { address: core.SIGNED_KEY_REQUEST_VALIDATOR_ADDRESS, abi: core.signedKeyRequestValidatorABI };
const CONTRACTS = {
  bundler,
  idGateway,
  idRegistry,
  keyGateway,
  keyRegistry,
  signedKeyRequestValidator: validator,
  storageRegistry,
};

/** The functions that, in production, only an owner, a guardian, the migrator or the holder of a role has a use for. */
const FOR_ADMINISTRATORS =
  /^((set|bulk|freeze)[A-Z].*|.*(Ownership|Guardian|[cC]redit)|(grant|revoke|renounce)Role|(un)?pause|migrate|refreshPrice|withdraw)$/;
const NOT_HERE = "this function needs one, or does not exist";

const isView = ({ stateMutability }) => stateMutability === "view" || stateMutability === "pure";

function emptyValue({ type, components }) {
  if (type.endsWith("[]")) return [];
  if (type === "tuple") return components.map(emptyValue);
  if (type === "address") return zeroAddress;
  // Enough zeros to decode as an empty key request.
  if (type === "bytes") return pad("0x", { size: 128 });
  if (type.startsWith("bytes")) return pad("0x", { size: Number(type.slice("bytes".length)) });
  return 0n;
}

/** Calls a function with empty arguments. "ok" needs a result that decodes by the ABI, and "refused" an error with data. */
function tryCall(address, item) {
  const call = { address, abi: [item], functionName: item.name, args: item.inputs.map(emptyValue) };
  return user.client.simulateContract(call).then(
    () => "ok",
    ({ message, cause }) => (message.includes(NOT_HERE) ? "not here" : cause.raw?.length > 2 ? "refused" : message),
  );
}

async function callEach(address, items) {
  const outcomes = items.map(async (item) => [toFunctionSignature(item), await tryCall(address, item)]);
  return Promise.all(outcomes);
}

async function readAll(contract, names) {
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await user.read(contract, name)])));
}

const expectViews = async (contract, values) => expect(await readAll(contract, Object.keys(values))).toEqual(values);

test("these tests know every contract that @farcaster/core publishes", () => {
  const published = Object.keys(core).filter((name) => /[a-z]ABI$/.test(name));
  expect(published.sort()).toEqual(Object.keys(CONTRACTS).map((name) => `${name}ABI`));
});

describe.each(Object.entries(CONTRACTS))("%s", (_name, { address, abi }) => {
  const functions = abi.filter(({ type }) => type === "function");
  const isForUsers = ({ name }) => !FOR_ADMINISTRATORS.test(name);

  test("has every view and user function", async () => {
    // A function that is there may still refuse empty arguments.
    const outcomes = await callEach(address, functions.filter(isForUsers));
    expect(outcomes.filter(([, outcome]) => outcome !== "ok" && outcome !== "refused")).toEqual([]);
  });

  test("answers every view that takes no argument", async () => {
    const views = functions.filter((item) => isView(item) && item.inputs.length === 0);
    expect((await callEach(address, views)).filter(([, outcome]) => outcome !== "ok")).toEqual([]);
  });

  test("says why it refuses an administrator's function, or an unknown one", async () => {
    const unknown = { type: "function", name: "unknown", inputs: [], outputs: [] };
    const refused = [unknown, ...functions.filter((item) => !isForUsers(item))];
    expect(refused.filter(isView)).toEqual([]);
    expect((await callEach(address, refused)).filter(([, outcome]) => outcome !== "not here")).toEqual([]);
  });

  test("refuses ether that buys nothing", async () => {
    await expect(user.client.call({ to: address, value: 1n })).rejects.toThrow("revert");
  });
});

test.each([
  ["idGateway", core.ID_GATEWAY_EIP_712_TYPES],
  ["idRegistry", core.ID_REGISTRY_EIP_712_TYPES],
  ["keyGateway", core.KEY_GATEWAY_EIP_712_TYPES],
  ["keyRegistry", core.KEY_REGISTRY_EIP_712_TYPES],
  ["signedKeyRequestValidator", core.SIGNED_KEY_REQUEST_VALIDATOR_EIP_712_TYPES],
])("%s gives the EIP-712 domain and type hashes that @farcaster/core signs with", async (name, { domain, types }) => {
  const contract = CONTRACTS[name];
  const { domain: given } = await user.client.getEip712Domain(contract);
  expect(given).toMatchObject({ ...domain, verifyingContract: getAddress(domain.verifyingContract) });
  const separator = domainSeparator({ domain });
  expect(await user.read(contract, "domainSeparatorV4")).toBe(separator);
  expect(await user.read(contract, "hashTypedDataV4", zeroHash)).toBe(
    keccak256(concat(["0x1901", separator, zeroHash])),
  );

  const hashes = Object.entries(types).map(([type, fields]) =>
    keccak256(stringToHex(`${type}(${fields.map((field) => `${field.type} ${field.name}`)})`)),
  );
  const views = contract.abi.map((item) => item.name).filter((view) => view?.endsWith("_TYPEHASH"));
  expect(Object.values(await readAll(contract, views)).sort()).toEqual(hashes.sort());
});

test("the contracts name each other, and production's versions", async () => {
  const [ids, keys, storage] = [idRegistry, keyRegistry, storageRegistry].map(({ address }) => getAddress(address));
  const VERSION = "2023.11.15";
  await expectViews(bundler, { VERSION, idGateway: idGateway.address, keyGateway: keyGateway.address });
  await expectViews(idGateway, { VERSION, idRegistry: ids, storageRegistry: storage });
  await expectViews(idRegistry, { VERSION, name: "Farcaster FID", idGateway: idGateway.address });
  await expectViews(keyGateway, { VERSION, keyRegistry: keys });
  await expectViews(keyRegistry, { VERSION, idRegistry: ids, keyGateway: keyGateway.address });
  await expectViews(validator, { VERSION: "2023.08.23", idRegistry: ids });
  await expectViews(storageRegistry, { VERSION: "2023.08.23" });
});

test("no contract is paused, and nobody administers one", async () => {
  for (const contract of [idGateway, idRegistry, keyGateway, keyRegistry]) {
    await expectViews(contract, { owner: zeroAddress, pendingOwner: zeroAddress, paused: false });
    expect(await user.read(contract, "guardians", user.address)).toBe(false);
  }
  await expectViews(storageRegistry, { paused: false, DEFAULT_ADMIN_ROLE: zeroHash });
  expect(await user.read(storageRegistry, "getRoleAdmin", pad("0x01"))).toBe(zeroHash);
  expect(await user.read(storageRegistry, "hasRole", zeroHash, user.address)).toBe(false);
  expect(await user.read(storageRegistry, "getRoleMemberCount", zeroHash)).toBe(0n);
  await expect(user.read(storageRegistry, "getRoleMember", zeroHash, 0n)).rejects.toThrow("out of bounds");
  // ERC-165, AccessControl, AccessControlEnumerable, and the id that no contract may support.
  const interfaces = ["0x01ffc9a7", "0x7965db0b", "0x5a05180f", "0xffffffff"];
  const supported = interfaces.map((id) => user.read(storageRegistry, "supportsInterface", id));
  expect(await Promise.all(supported)).toEqual([true, true, true, false]);
});

test("storage costs its price in dollars at the stated rate, and is sold up to maxUnits", async () => {
  const [unitPrice, usdUnitPrice, ethUsdPrice] = [parseEther("0.0001"), 20_000_000n, 2000n * 10n ** 8n];
  await expectViews(storageRegistry, { unitPrice, usdUnitPrice, ethUsdPrice, fixedEthUsdPrice: ethUsdPrice });
  const left = (await user.read(storageRegistry, "maxUnits")) - (await user.read(storageRegistry, "rentedUnits"));
  await chain.client.setBalance({ address: user.address, value: left * unitPrice * 2n });
  const rent = (units) =>
    user.client.simulateContract({
      ...storageRegistry,
      functionName: "rent",
      args: [1n, units],
      value: units * unitPrice,
    });
  expect((await rent(left)).result).toBe(0n);
  await expect(rent(left + 1n)).rejects.toThrow("ExceedsCapacity");
});

test("state stays in the slots where a chain saved by an earlier release has it", async () => {
  const key = new Uint8Array(32).fill(1);
  await user.register();
  await user.write(idRegistry, "changeRecoveryAddress", [user.address]);
  await user.addKey(key);
  const word = (value) => numberToHex(BigInt(value), { size: 32 });
  const entry = (slot, mapKey) => keccak256(concat([word(mapKey), word(slot)]));
  const expectSlot = async ({ address }, slot, value) =>
    expect(await user.client.getStorageAt({ address, slot: word(slot) })).toBe(word(value));

  for (const contract of [idGateway, idRegistry, keyGateway, keyRegistry]) {
    await user.write(contract, "useNonce", []);
    await expectSlot(contract, entry(0, user.address), 1);
  }
  await expectSlot(idRegistry, 1, 1);
  await expectSlot(idRegistry, entry(2, user.address), 1);
  await expectSlot(idRegistry, entry(3, 1), user.address);
  await expectSlot(idRegistry, entry(4, 1), user.address);
  // The key's type and state share a slot. The list of added keys starts with its length.
  await expectSlot(keyRegistry, entry(entry(1, 1), bytesToHex(key)), 0x0101);
  await expectSlot(keyRegistry, entry(entry(2, 1), 1), 1);
  await expectSlot(storageRegistry, 0, 1);
});
