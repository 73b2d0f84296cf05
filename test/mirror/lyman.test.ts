import { postgres } from "@lyman/testing/postgres";
import { TestUser } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import { startDevnet } from "lyman/devnet";
import { createTestClient, http } from "viem";
import { expect, onTestFinished, test } from "vitest";
import { FIDS } from "../replicator/history.ts";
import { startRig } from "../replicator/rig.ts";
import { linesOfHub, untilSame } from "./judge.ts";
import { listOf, mirrorRig } from "./rig.ts";

const rootOf = async (client) => (await client.getInfo({})).rootHash;

test("it follows a hub through conflicts, pruning, revocation and a lost log, and a replicator follows it", async () => {
  const hub = await startRig(postgres);
  const rig = mirrorRig(hub.grpc);
  const some = FIDS.slice(0, 3);
  const untilEqual = ({ grpc }) =>
    untilSame(
      () => linesOfHub(grpc, FIDS),
      async () => (await linesOfHub(hub.grpc, some)).filter((line) => some.includes(Number.parseInt(line, 10))),
    );
  await hub.play();
  await expect(rig.start({}, { network: 1 })).rejects.toThrow("is on devnet (3), not mainnet (1)");
  await expect(rig.start({}, { dataDir: hub.box.dir })).rejects.toThrow("locked");
  const [first] = await Promise.all([rig.start({ fids: listOf(some) }), hub.play()]);
  await hub.replicate({ hub: first.grpc });
  await hub.play();
  await untilEqual(first);
  await hub.untilEqual(some);
  await first.stop();

  await hub.play();
  await hub.stopHub();
  await expect(rig.start({}, { dataDir: hub.box.dir })).rejects.toThrow("is a hub's own, and no mirror");
  // With data, it starts although its upstream is away.
  const second = await rig.start({ fids: listOf(some) });
  expect((await fetch(`${second.http}/readyz`)).status).toBe(503);
  await second.stop();
  await hub.startHub({}, () => Date.now() + 4 * 86_400_000);
  await expect.poll(async () => (await hub.client.getEvents({ startId: 0, pageSize: 1 })).events).toEqual([]);
  const third = await rig.start({ fids: listOf(some) });
  await untilEqual(third);
  expect(third.logged(/no longer has the events/)).toHaveLength(1);
  await third.stop();

  const whole = await rig.start();
  await whole.caughtUp;
  expect(await rootOf(whole.client)).toBe(await rootOf(hub.client));
  const rejected = await whole.client.submitMessage(new TestUser(99).cast(1).bytes).catch((error) => error);
  expect(rejected).toMatchObject({ errCode: "bad_request.unknown_fid", message: "fid 99 is not registered" });
});

test("a key that a reorg undoes goes from the mirror too, even if its clock is a year ahead", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 1 });
  onTestFinished(devnet.stop);
  const { client } = await mirrorRig(devnet.hubs[0].grpc).start(
    { fids: listOf([1]) },
    {},
    () => Date.now() + 365 * 86_400_000,
  );
  const chain = createTestClient({ mode: "anvil", transport: http(devnet.chain.url) });
  const keys = async () => (await client.getOnChainSignersByFid({ fid: 1 })).events;
  const id = await chain.snapshot();
  await new Wallet(devnet, 0).addKey(new TestUser(5).key.publicKey);
  await expect.poll(keys).toHaveLength(2);
  await chain.revert({ id });
  await chain.mine({ blocks: 6, interval: 0 });
  await expect.poll(keys).toHaveLength(1);
});
