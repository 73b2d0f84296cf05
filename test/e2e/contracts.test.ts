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
import { bytesToHex, hexToBytes, zeroAddress } from "viem";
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
  await expect(add(await newWallet().keyRequest(key))).rejects.toThrow("InvalidMetadata");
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
