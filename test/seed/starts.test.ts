// The seed over several starts, traffic, and the flags.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "@lyman/common";
import { signAs } from "@lyman/devnet/sign";
import { MessageType, toFarcasterTime } from "@lyman/protocol";
import { expectOneLine, rawClient, sandbox } from "@lyman/testing/fixtures";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";
import { startReceiver } from "../api/rig.ts";
import { hashesIn, messagesIn, readApi } from "./reading.ts";

const DAY_SECONDS = 86_400;
const WELCOME_CASTS = 3;

async function start(options) {
  const devnet = await startDevnet({ hubs: 1, accounts: 3, ...options });
  onTestFinished(devnet.stop);
  return devnet;
}

test("a start on a later day adds nothing and undoes nothing, and a new hub has it all", async () => {
  const dataDir = sandbox().dir;
  const plain = await start({ dataDir });
  expect(await hashesIn(plain.hubs[0], 3)).toHaveLength(3 + WELCOME_CASTS);
  await plain.setProfile(1, { bio: "Set before the seed" });
  await plain.increaseTime(2 * DAY_SECONDS);
  await plain.stop();

  const first = await start({ dataDir, seedUsers: 2 });
  expect((await readApi(first, "user/bulk", { fids: 1 })).users[0].profile.bio.text).toBe("Set before the seed");
  expect(first.population.map(({ username }) => username)).toEqual(["user4", "user5"]);
  const own = await messagesIn(first.hubs[0], 1, 4);
  await first.unfollow(4, own.find(({ data }) => data.linkBody).data.linkBody.targetFid);
  await first.setProfile(4, { displayName: "Mine" });
  const castRemoveBody = { targetHash: own[0].hash };
  const timestamp = toFarcasterTime(first.now());
  const removal = signAs(first.population[0], MessageType.CAST_REMOVE, { timestamp, castRemoveBody });
  await rawClient(first.hubs[0].grpc).submitMessage(removal.bytes);
  await first.increaseTime(2 * DAY_SECONDS);
  const before = await hashesIn(first.hubs[0], 5);
  await first.stop();

  const second = await start({ dataDir, seedUsers: 2, hubs: 2 });
  for (const hub of second.hubs) expect(await hashesIn(hub, 5)).toEqual(before);
  expect([second.accounts, second.population]).toEqual([first.accounts, first.population]);
  await second.stop();

  const grown = await start({ dataDir, seedUsers: 3, hubs: 2 });
  for (const hub of grown.hubs) {
    expect(await hashesIn(hub, 5)).toEqual(before);
    expect(await hashesIn(hub, 1, 6)).toHaveLength(100);
  }
});

test("a seeding that is interrupted twice completes, and its webhook hears only of what comes after", async () => {
  const [dataDir, receiver] = [sandbox().dir, await startReceiver()];
  const options = { dataDir, accounts: 0, seedUsers: 45, webhook: receiver.url };
  await (await start({ ...options, seedUsers: 0 })).stop();
  for (const stopIn of ["registering", "seeding"]) {
    const stopping = new AbortController();
    const onSeedProgress = ({ task }) => task === stopIn && stopping.abort();
    await expect(start({ ...options, signal: stopping.signal, onSeedProgress })).rejects.toThrow(/aborted/);
  }

  const devnet = await start({ ...options, seedUsers: 5 });
  expect(devnet.population).toHaveLength(5);
  const seeded = await hashesIn(devnet.hubs[0], 45);
  expect(seeded).toHaveLength(4500);
  const { hash } = await devnet.cast(1, "After the seed");
  await expect.poll(() => receiver.deliveries.map(({ data }) => data.hash)).toEqual([hash]);
  await devnet.stop();

  rmSync(join(dataDir, "hub-1"), { recursive: true });
  expect(await hashesIn((await start({ ...options, webhook: undefined })).hubs[0], 45)).toEqual(seeded);
});

test("a user of the population whose usual name is taken gets another", async () => {
  const dataDir = sandbox().dir;
  const plain = await start({ dataDir, accounts: 0 });
  await plain.createUser({ username: "user2" });
  await plain.stop();
  const devnet = await start({ dataDir, accounts: 0, seedUsers: 1 });
  expect((await readApi(devnet, "user/bulk", { fids: devnet.population[0].fid })).users[0].username).toBe("user2-2");
});

test("in a fork, the seed's fids come after the upstream's, and every hub has both", async () => {
  const upstream = await start({ accounts: 1 });
  const fork = { address: upstream.hubs[0].grpc, fids: [{ first: 1, last: 1 }] };
  const devnet = await start({ fork, hubs: 2, accounts: 1, seedUsers: 1 });
  expect(devnet.population[0].fid).toBe(100_000_002);
  for (const hub of devnet.hubs) {
    expect(await hashesIn(hub, 1)).toEqual(await hashesIn(upstream.hubs[0], 1));
    expect(await hashesIn(hub, 2, 100_000_001)).toHaveLength(50 + 100 + WELCOME_CASTS);
  }
});

test("traffic comes from the population, follows the network's time, and outlasts a revert and expired storage", async () => {
  const devnet = await start({ hubs: 2, accounts: 1, seed: false, seedUsers: 2, traffic: 50 });
  const since = async (timeMs) =>
    (await messagesIn(devnet.hubs[1], 3)).filter(({ data }) => data.timestamp > toFarcasterTime(timeMs));
  const untilMoreThan = (count, timeMs) => expect.poll(async () => (await since(timeMs)).length).toBeGreaterThan(count);
  const startedAt = devnet.now();
  const snapshot = await devnet.snapshot();
  await devnet.increaseTime(DAY_SECONDS);
  await untilMoreThan(20, devnet.now());
  await devnet.increaseTime(400 * DAY_SECONDS);
  await devnet.rentStorage(2);
  await untilMoreThan(5, devnet.now());

  await devnet.revert(snapshot);
  await untilMoreThan(20, devnet.now());
  const sent = await since(startedAt);
  const held = await hashesIn(devnet.hubs[1], 3);
  const targets = sent.flatMap(({ data }) => data.castAddBody?.parentCastId ?? data.reactionBody?.targetCastId ?? []);
  expect(held).toEqual(expect.arrayContaining(targets.map(({ hash }) => toHex(hash))));
  expect(new Set(sent.map(({ data }) => data.fid))).toEqual(new Set([2, 3]));
});

test("the command takes --seed, which a later --no-seed undoes, and `lyman cast` posts for the population", async () => {
  const box = sandbox();
  const { info } = await box.startDev("--hubs", 1, "--accounts", 1, "--seed", "--no-seed", "--seed-users", 1);
  expect(info.accounts[0]).not.toHaveProperty("authKey");
  expect(info.population).toMatchObject([{ fid: 2, username: "user2", authKey: expect.any(String) }]);
  expect(await box.run("cast", "--fid", 2, "Hello")).toMatchObject({ code: 0 });
  const empty = await box.startDev("--hubs", 1, "--seed", "--accounts", 0);
  expect([empty.info.accounts, empty.info.population]).toEqual([[], undefined]);
});

test.each([
  [["--seed-users", "many"], /--seed-users/],
  [["--traffic", 1001], /--traffic/],
  [["--traffic", 5, "--accounts", 0], /traffic needs/],
])("%j is refused in one line", (flags, reason) =>
  expectOneLine(sandbox().run("dev", "--port-base", 0, ...flags), reason),
);

test.each([
  [{ seed: "yes" }, /seed must be true or false/],
  [{ seedUsers: 1.5 }, /seed users must be a whole number/],
  [{ traffic: -1 }, /traffic must be a whole number/],
])("startDevnet refuses %j", (options, reason) => expect(startDevnet(options)).rejects.toThrow(reason));
