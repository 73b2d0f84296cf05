// A sign-up in one transaction through the Bundler, made with @farcaster/core's ABI and signers as an app would.
import { ok, sdkClient } from "@lyman/testing/fixtures";
import { bundler, idGateway, idRegistry, inAnHour, keyRegistry, storageRegistry, Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { bytesToHex, encodeFunctionData, multicall3Abi } from "viem";
import { optimism } from "viem/chains";
import { afterAll, expect, test } from "vitest";

const devnet = await startDevnet({ hubs: 1, accounts: 1 });
afterAll(() => devnet.stop());

const app = new Wallet(devnet, 0);
let walletsUsed = 1;
const newWallet = () => new Wallet(devnet, walletsUsed++);
const keys = [1, 2, 3].map((byte) => new Uint8Array(32).fill(byte));
const deadline = inAnHour();

/** The first two arguments of `register`. Each key's permit takes the next nonce. */
async function signUp(user, userKeys) {
  const fields = { to: user.address, recovery: app.address, deadline };
  const adds = userKeys.map(async (key, nonce) => {
    const add = { keyType: 1, key, metadataType: 1, metadata: await app.keyRequest(key), deadline };
    const sig = await ok(user.signer.signAdd({ ...add, owner: user.address, nonce: BigInt(nonce) }));
    return { ...add, key: bytesToHex(key), sig: bytesToHex(sig) };
  });
  return [{ ...fields, sig: await user.permit(idGateway, "signRegister", fields) }, await Promise.all(adds)];
}

test("one transaction gives a user an fid, extra storage and several keys, and the hub lists them", async () => {
  const user = newWallet();
  await app.write(bundler, "register", [...(await signUp(user, keys)), 2n], await app.read(bundler, "price", 2n));

  const fid = await user.fid();
  expect(await app.read(idRegistry, "recoveryOf", BigInt(fid))).toBe(app.address);
  const hub = sdkClient(devnet.hubs[0].grpc);
  const listedKeys = async () =>
    (await ok(hub.getOnChainSignersByFid({ fid }))).events.map((event) => bytesToHex(event.signerEventBody.key));
  await expect.poll(listedKeys).toEqual(keys.map((key) => bytesToHex(key)));
  expect((await ok(hub.getCurrentStorageLimitsByFid({ fid }))).units).toBe(3);
});

test("the caller pays the price of the storage, and gets the change", async () => {
  const price = await app.read(bundler, "price", 4n);
  expect(price).toBe(await app.read(storageRegistry, "price", 5n));
  const args = [...(await signUp(newWallet(), [])), 4n];
  await expect(app.write(bundler, "register", args, price - 1n)).rejects.toThrow("InvalidPayment");

  const before = await app.client.getBalance(app);
  const { gasUsed, effectiveGasPrice } = await app.write(bundler, "register", args, price * 3n);
  expect(before - (await app.client.getBalance(app))).toBe(price + gasUsed * effectiveGasPrice);
  expect(await app.client.getBalance(bundler)).toBe(0n);
});

test("a sign-up with one bad signature makes no fid, and can be sent again when mended", async () => {
  const user = newWallet();
  const [registration, adds] = await signUp(user, keys);
  const price = await app.read(bundler, "price", 0n);
  const forged = { ...registration, recovery: user.address };
  await expect(app.write(bundler, "register", [forged, adds, 0n], price)).rejects.toThrow("InvalidSignature");

  // A gas limit makes viem send the transaction although it will revert.
  const request = { ...bundler, functionName: "register", value: price, gas: 2_000_000n };
  const hash = await app.client.writeContract({ ...request, args: [registration, [adds[0], adds[2]], 0n] });
  expect((await app.client.waitForTransactionReceipt({ hash })).status).toBe("reverted");
  expect(await user.fid()).toBe(0);

  const { result } = await app.client.simulateContract({ ...request, args: [registration, adds, 0n] });
  await app.write(bundler, "register", [registration, adds, 0n], price);
  expect(BigInt(await user.fid())).toBe(result);
});

test("Multicall3 signs several users up in one transaction, in order", async () => {
  const users = [newWallet(), newWallet(), newWallet()];
  const value = await app.read(bundler, "price", 0n);
  const calls = users.map(async (user) => {
    const args = [...(await signUp(user, [keys[0]])), 0n];
    const callData = encodeFunctionData({ ...bundler, functionName: "register", args });
    return { target: bundler.address, allowFailure: false, value, callData };
  });
  const lastFid = await app.read(idRegistry, "idCounter");
  const multicall = { address: optimism.contracts.multicall3.address, abi: multicall3Abi };
  await app.write(multicall, "aggregate3Value", [await Promise.all(calls)], value * 3n);

  const fids = await Promise.all(users.map((user) => user.read(idRegistry, "idOf", user.address)));
  expect(fids).toEqual([lastFid + 1n, lastFid + 2n, lastFid + 3n]);
  expect(await Promise.all(fids.map((fid) => app.read(keyRegistry, "totalKeys", fid, 1)))).toEqual([1n, 1n, 1n]);
});
