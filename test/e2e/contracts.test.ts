// The local chain's contracts, driven through @farcaster/core's ABIs and read back through a hub's watcher.
import { OnChainEventType } from "@farcaster/hub-nodejs";
import { ok, outcome, sdkClient } from "@lyman/testing/fixtures";
import {
  idGateway,
  idRegistry,
  inAnHour,
  keyGateway,
  keyRegistry,
  storageRegistry,
  Wallet,
} from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { bytesToHex, hexToBytes, maxUint256, parseEventLogs, zeroAddress } from "viem";
import { afterAll, expect, test } from "vitest";

const devnet = await startDevnet({ hubs: 1, accounts: 1 });
afterAll(() => devnet.stop());

const app = new Wallet(devnet, 0);
let walletsUsed = 1;
const newWallet = () => new Wallet(devnet, walletsUsed++);
const hub = () => sdkClient(devnet.hubs[0].grpc);
const bytes = (hex) => Buffer.from(hexToBytes(hex));
const deadline = inAnHour();
const PAST = 1_700_000_000n;

async function untilEvents(fid, eventType, count) {
  const client = hub();
  const read = async () => (await ok(client.getOnChainEvents({ fid, eventType }))).events;
  await expect.poll(read).toHaveLength(count);
  return read();
}

test("register takes the price, returns the change, and reaches the hub field for field", async () => {
  const user = newWallet();
  const price = await user.read(idGateway, "price", 2n);
  await expect(user.write(idGateway, "register", [app.address, 2n], price - 1n)).rejects.toThrow("InvalidPayment");
  const receipt = await user.write(idGateway, "register", [app.address, 2n], price * 2n);
  expect(await user.client.getBalance(idGateway)).toBe(0n);
  await expect(user.register()).rejects.toThrow("HasId");

  const fid = await user.fid();
  expect(await user.read(idRegistry, "custodyOf", BigInt(fid))).toBe(user.address);
  const blockTimestamp = Number((await user.client.getBlock({ blockHash: receipt.blockHash })).timestamp);
  const common = {
    fid,
    chainId: 10,
    blockNumber: Number(receipt.blockNumber),
    blockHash: bytes(receipt.blockHash),
    blockTimestamp,
    transactionHash: bytes(receipt.transactionHash),
  };
  const idRegisterEventBody = { eventType: 1, to: bytes(user.address), recoveryAddress: bytes(app.address) };
  expect(await untilEvents(fid, OnChainEventType.EVENT_TYPE_ID_REGISTER, 1)).toMatchObject([
    { ...common, logIndex: 0, version: 2, idRegisterEventBody },
  ]);
  const storageRentEventBody = {
    payer: bytes(idGateway.address),
    units: 3,
    expiry: blockTimestamp - 1_609_459_200 + 31_536_000,
  };
  expect(await untilEvents(fid, OnChainEventType.EVENT_TYPE_STORAGE_RENT, 1)).toMatchObject([
    { ...common, logIndex: 1, version: 0, storageRentEventBody },
  ]);
});

test("registerFor needs the recipient's own, unexpired, unspent signature", async () => {
  const user = newWallet();
  const price = await app.read(idGateway, "price");
  const registerWith = async (signer, fields) => {
    const permit = { to: user.address, recovery: zeroAddress, deadline, ...fields };
    const signature = await signer.permit(idGateway, "signRegister", permit);
    return app.write(idGateway, "registerFor", [user.address, zeroAddress, permit.deadline, signature], price);
  };
  await expect(registerWith(app)).rejects.toThrow("InvalidSignature");
  await expect(registerWith(user, { deadline: PAST })).rejects.toThrow("SignatureExpired");
  await user.write(idGateway, "useNonce", []);
  await expect(registerWith(user, { nonce: 0n })).rejects.toThrow("InvalidSignature");
  await registerWith(user);
  expect(await user.read(idGateway, "nonces", user.address)).toBe(2n);
  await untilEvents(await user.fid(), OnChainEventType.EVENT_TYPE_ID_REGISTER, 1);
  await expect(app.write(idRegistry, "register", [newWallet().address, zeroAddress])).rejects.toThrow("Unauthorized");
});

test("an fid moves only with the recipient's consent, by every route", async () => {
  const [first, second] = [newWallet(), newWallet()];
  const fid = await first.register();
  const consent = (signer, to, method = "signTransfer", fields = {}) =>
    signer.permit(idRegistry, method, { fid: BigInt(fid), to: to.address, deadline, ...fields });
  const transfer = async (from, to, signature) =>
    from.write(idRegistry, "transfer", [to.address, deadline, await signature]);

  await expect(transfer(first, second, consent(first, second))).rejects.toThrow("InvalidSignature");
  await expect(transfer(first, app, consent(app, app))).rejects.toThrow("HasId");
  const spent = await consent(second, second);
  await transfer(first, second, spent);
  const both = [deadline, await consent(second, first), deadline, await consent(first, first)];
  await app.write(idRegistry, "transferFor", [second.address, first.address, ...both]);
  await expect(transfer(first, second, spent)).rejects.toThrow("InvalidSignature");

  const withRecovery = await consent(second, second, "signTransferAndChangeRecovery", { recovery: app.address });
  await first.write(idRegistry, "transferAndChangeRecovery", [second.address, app.address, deadline, withRecovery]);
  const recovery = [second.address, first.address, deadline, await consent(first, first)];
  await expect(first.write(idRegistry, "recover", recovery)).rejects.toThrow("Unauthorized");
  await app.write(idRegistry, "recover", recovery);
  const change = await consent(first, second, "signChangeRecoveryAddress", { from: app.address });
  await app.write(idRegistry, "changeRecoveryAddressFor", [first.address, second.address, deadline, change]);

  const events = await untilEvents(fid, OnChainEventType.EVENT_TYPE_ID_REGISTER, 7);
  expect(events.map((event) => event.idRegisterEventBody.eventType)).toEqual([1, 2, 2, 2, 3, 2, 3]);
  expect((await ok(hub().getIdRegistryOnChainEvent({ fid }))).idRegisterEventBody).toMatchObject({
    from: bytes(second.address),
    to: bytes(first.address),
  });
  expect(await outcome(hub().getIdRegistryOnChainEventByAddress({ address: bytes(second.address) }))).toBe("not_found");
});

test("transferAndChangeRecoveryFor needs both parties to sign for the same recovery address", async () => {
  const [from, to] = [newWallet(), newWallet()];
  const fid = await from.register();
  const sign = async (signer, fields) => {
    const permit = { fid: BigInt(fid), to: to.address, recovery: app.address, deadline, ...fields };
    return [permit.deadline, await signer.permit(idRegistry, "signTransferAndChangeRecovery", permit)];
  };
  const send = async (...permits) => {
    const args = [from.address, to.address, app.address, ...(await Promise.all(permits)).flat()];
    return app.write(idRegistry, "transferAndChangeRecoveryFor", args);
  };
  await expect(send(sign(to), sign(to))).rejects.toThrow("InvalidSignature");
  await expect(send(sign(from), sign(to, { recovery: zeroAddress }))).rejects.toThrow("InvalidSignature");
  await expect(send(sign(from, { deadline: PAST }), sign(to))).rejects.toThrow("SignatureExpired");
  await send(sign(from), sign(to));
  await expect(send(sign(from), sign(to))).rejects.toThrow("HasNoId");

  expect([await from.fid(), await to.fid()]).toEqual([0, fid]);
  expect(await app.read(idRegistry, "recoveryOf", BigInt(fid))).toBe(app.address);
  expect(await untilEvents(fid, OnChainEventType.EVENT_TYPE_ID_REGISTER, 3)).toMatchObject([
    { idRegisterEventBody: { eventType: 1 } },
    { idRegisterEventBody: { eventType: 2, from: bytes(from.address), to: bytes(to.address) } },
    { idRegisterEventBody: { eventType: 3, recoveryAddress: bytes(app.address) } },
  ]);
});

test("recoverFor needs the signatures of the recovery address and the recipient, and none of the holder", async () => {
  const [from, to, recovery] = [newWallet(), newWallet(), newWallet()];
  const fid = await from.register();
  const sign = (signer) => signer.permit(idRegistry, "signTransfer", { fid: BigInt(fid), to: to.address, deadline });
  const send = async (first, second, recipient = to) => {
    const permits = [deadline, await sign(first), deadline, await sign(second)];
    return app.write(idRegistry, "recoverFor", [from.address, recipient.address, ...permits]);
  };
  await expect(send(recovery, to)).rejects.toThrow("InvalidSignature");
  await from.write(idRegistry, "changeRecoveryAddress", [recovery.address]);
  await expect(send(from, to)).rejects.toThrow("InvalidSignature");
  await expect(send(recovery, recovery)).rejects.toThrow("InvalidSignature");
  await expect(send(recovery, app, app)).rejects.toThrow("HasId");

  const { logs } = await send(recovery, to);
  const args = { from: from.address, to: to.address, id: BigInt(fid) };
  expect(parseEventLogs({ abi: idRegistry.abi, logs })).toMatchObject([
    { eventName: "Recover", args },
    { eventName: "Transfer", args },
  ]);
  expect([await from.fid(), await to.fid()]).toEqual([0, fid]);
  expect(await app.read(idRegistry, "nonces", recovery.address)).toBe(1n);
});

test("an app with no fid may request a key as fid 0, as in production", async () => {
  const user = newWallet();
  const fid = await user.register();
  const key = new Uint8Array(32).fill(1);
  await user.write(keyGateway, "add", [1, bytesToHex(key), 1, await newWallet().keyRequest(key)]);
  expect(await untilEvents(fid, OnChainEventType.EVENT_TYPE_SIGNER, 1)).toMatchObject([
    { signerEventBody: { key: Buffer.from(key) } },
  ]);
});

test("keysOf gives pages, and 0 as the next index after the last one", async () => {
  const user = newWallet();
  const fid = BigInt(await user.register());
  const keys = [1, 2, 3].map((byte) => new Uint8Array(32).fill(byte));
  for (const key of keys) await user.addKey(key);
  const [first, second, third] = keys.map((key) => bytesToHex(key));
  const page = (start, size, state = 1) => user.read(keyRegistry, "keysOf", fid, state, start, size);

  expect(await page(0n, 2n)).toEqual([[first, second], 2n]);
  expect(await page(2n, 2n)).toEqual([[third], 0n]);
  expect(await page(0n, 3n)).toEqual([[first, second, third], 0n]);
  expect(await page(1n, maxUint256)).toEqual([[second, third], 0n]);
  expect(await page(1n, 0n)).toEqual([[], 1n]);
  expect(await page(9n, 1n)).toEqual([[], 0n]);
  await user.removeKey(keys[0]);
  expect(await page(0n, 5n, 2)).toEqual([[first], 0n]);
  await expect(page(0n, 5n, 0)).rejects.toThrow("InvalidState");
});

test("a key needs a valid request from an app, and its removal is final", async () => {
  const user = newWallet();
  const [key, otherKey] = [1, 2].map((byte) => new Uint8Array(32).fill(byte));
  const keyHex = bytesToHex(key);
  const metadata = await app.keyRequest(key);
  const add = (request, keyType = 1) => user.write(keyGateway, "add", [keyType, keyHex, 1, request]);
  await expect(add(metadata)).rejects.toThrow("Unauthorized");
  const fid = await user.register();
  await expect(add(await app.keyRequest(otherKey))).rejects.toThrow("InvalidMetadata");
  await expect(add(await app.keyRequest(key, PAST))).rejects.toThrow("InvalidMetadata");
  const forged = await ok(newWallet().signer.getSignedKeyRequestMetadata({ requestFid: 1n, key, deadline }));
  await expect(add(bytesToHex(forged))).rejects.toThrow("InvalidMetadata");
  await expect(add(metadata, 9)).rejects.toThrow("ValidatorNotFound");

  const fields = { owner: user.address, keyType: 1, key, metadataType: 1, metadata, deadline };
  const addFor = async (signer) =>
    app.write(keyGateway, "addFor", [
      user.address,
      1,
      keyHex,
      1,
      metadata,
      deadline,
      await signer.permit(keyGateway, "signAdd", fields),
    ]);
  await expect(addFor(app)).rejects.toThrow("InvalidSignature");
  await addFor(user);
  expect(await user.read(keyRegistry, "keyDataOf", BigInt(fid), keyHex)).toEqual({ state: 1, keyType: 1 });
  expect(await user.read(keyRegistry, "keysOf", BigInt(fid), 1)).toEqual([keyHex]);

  const removeFor = async (signer) =>
    app.write(keyRegistry, "removeFor", [
      user.address,
      keyHex,
      deadline,
      await signer.permit(keyRegistry, "signRemove", { owner: user.address, key, deadline }),
    ]);
  await expect(removeFor(app)).rejects.toThrow("InvalidSignature");
  await removeFor(user);
  expect(await user.read(keyRegistry, "keyAt", BigInt(fid), 2, 0n)).toBe(keyHex);
  await expect(user.removeKey(key)).rejects.toThrow("InvalidState");
  await expect(add(metadata)).rejects.toThrow("InvalidState");

  expect(
    (await untilEvents(fid, OnChainEventType.EVENT_TYPE_SIGNER, 2)).map((event) => event.signerEventBody),
  ).toMatchObject([
    { eventType: 1, key: bytes(keyHex), keyType: 1, metadata: bytes(metadata), metadataType: 1 },
    { eventType: 2, key: bytes(keyHex), keyType: 0 },
  ]);
});

test("anyone can rent storage for an fid, which raises its limits", async () => {
  const fid = await newWallet().register();
  const price = await app.read(storageRegistry, "unitPrice");
  await expect(app.write(storageRegistry, "rent", [BigInt(fid), 2n], price)).rejects.toThrow("InvalidPayment");
  await expect(app.write(storageRegistry, "rent", [BigInt(fid), 0n])).rejects.toThrow("InvalidAmount");
  await app.write(storageRegistry, "rent", [BigInt(fid), 2n], price * 2n);
  await app.write(
    storageRegistry,
    "batchRent",
    [
      [BigInt(fid), BigInt(fid)],
      [1n, 3n],
    ],
    price * 4n,
  );

  await untilEvents(fid, OnChainEventType.EVENT_TYPE_STORAGE_RENT, 4);
  const { units, limits } = await ok(hub().getCurrentStorageLimitsByFid({ fid }));
  expect([units, limits[0].name, limits[0].limit]).toEqual([7, "CASTS", 700]);
});
