// TEST_KILLS sets how often the hub is killed, and TEST_SEED at which moments.
import { join } from "node:path";
import { checkDatabase } from "@lyman/storage";
import {
  adminClient,
  hex,
  ok,
  oldSdkClient,
  outcome,
  range,
  rootOf,
  sandbox,
  sdkClient,
  toSdk,
} from "@lyman/testing/fixtures";
import { heldMessages, naiveRoot } from "@lyman/testing/holdings";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { expect, test } from "vitest";

const KILLS = Number(process.env.TEST_KILLS ?? 4);
const SEED = Number(process.env.TEST_SEED ?? 1);

/** Then a new database starts, because the naive judge slows down as the data grows. */
const KILLS_PER_DATABASE = 5;
const BATCHES_PER_KILL = 16;
const SENDERS = 4;
const CAST_LIMIT_OF_ONE_UNIT = 100;

const [roomy, cramped, fickle] = range(3).map((fid) => new TestUser(fid));
const FIDS = [roomy.fid, cramped.fid, fickle.fid];

const moments = fc.sample(
  fc.noBias(fc.record({ afterBatches: fc.integer({ min: 1, max: BATCHES_PER_KILL - SENDERS }), delayMs: fc.nat(25) })),
  { seed: SEED, numRuns: KILLS },
);

/** Casts, some of them removed by the next batch; casts that prune older ones; and reactions by a doomed key. */
function* batches(round, doomed) {
  let removable = [];
  for (const batch of range(BATCHES_PER_KILL)) {
    const times = range(20, 100_000_000 + (round * BATCHES_PER_KILL + batch) * 20);
    const casts = times.map((time) => roomy.cast(time, `${time}`, { parentUrl: "https://a.example" }));
    yield [
      ...casts,
      ...removable.map(({ hash }, index) => roomy.removeCast(times[index], hash)),
      ...times.map((time) => cramped.cast(time)),
      ...times.map((time) => doomed.react(time, `https://a.example/${time}`)),
    ];
    removable = casts.slice(0, 5);
  }
}

async function start(box) {
  const hub = await box.startHub("hub", ["--rpc-rate-limit", -1, "--fid-rate-limit", -1]);
  return { ...hub, client: sdkClient(hub.grpc), old: oldSdkClient(hub.grpc), admin: await adminClient(hub.admin) };
}

/** Gives what the hub acknowledged before it died. The key is removed just before the kill is set off. */
async function loadAndKill(hub, round, doomed) {
  const { afterBatches, delayMs } = moments[round];
  const waiting = [...batches(round, doomed)];
  const acknowledged = [];
  let answered = 0;
  let removal: Promise<string> | undefined;
  async function send() {
    while (waiting.length > 0) {
      const batch = waiting.shift();
      const reply = await hub.old.submitBulkMessages({ messages: batch.map(toSdk) });
      if (reply.isErr()) return;
      acknowledged.push(...batch.filter((_, index) => reply.value.messages[index].message));
      if (++answered !== afterBatches) continue;
      removal = outcome(hub.admin.submitOnChainEvent(doomed.removeKey()));
      setTimeout(() => hub.child.kill("SIGKILL"), delayMs);
    }
  }
  await Promise.all(range(SENDERS).map(send));
  expect(answered).toBeGreaterThanOrEqual(afterBatches);
  await hub.exited;
  return { acknowledged, isRemovalAcknowledged: (await removal) === "ok" };
}

function lostMessages(acknowledged, held, revokedKeys) {
  const hashes = new Set(held.map(({ hash }) => hex(hash)));
  const removed = new Set(held.map(({ data }) => hex(data.castRemoveBody?.targetHash ?? [])));
  const kept = held.filter(({ data }) => data.fid === cramped.fid).map(({ data }) => data.timestamp);
  const prunedBefore = kept.length === CAST_LIMIT_OF_ONE_UNIT ? Math.min(...kept) : 0;
  return acknowledged.filter(({ hash, signer, data }) => {
    const isPruned = data.fid === cramped.fid && data.timestamp < prunedBefore;
    return !(hashes.has(hex(hash)) || removed.has(hex(hash)) || isPruned || revokedKeys.has(hex(signer)));
  });
}

const firstRounds = range(KILLS, 0).filter((round) => round % KILLS_PER_DATABASE === 0);

test.each(firstRounds)(`acknowledged messages survive kill -9 (seed ${SEED}, from kill %i)`, async (firstRound) => {
  const box = sandbox();
  const [acknowledged, chainEvents, revokedKeys] = [[], [], new Set()];
  let hub = await start(box);
  async function announce(...events) {
    for (const event of events) await ok(hub.admin.submitOnChainEvent(event));
    chainEvents.push(...events);
  }
  await announce(...roomy.onboarding(1000), ...cramped.onboarding(1), ...fickle.onboarding(1000));

  for (const round of range(Math.min(KILLS_PER_DATABASE, KILLS - firstRound), firstRound)) {
    const doomed = new TestUser(fickle.fid, round + 1);
    await announce(doomed.addKey());
    const { isRemovalAcknowledged, ...load } = await loadAndKill(hub, round, doomed);
    acknowledged.push(...load.acknowledged);
    // The check only reads, so the hub still has to recover by itself.
    expect((await checkDatabase(join(box.dir, "hub/db"))).damage).toEqual([]);

    hub = await start(box);
    const signer = await outcome(hub.client.getOnChainSigner({ fid: doomed.fid, signer: doomed.key.publicKey }));
    if (isRemovalAcknowledged || signer !== "ok") {
      expect(signer).toBe("not_found");
      revokedKeys.add(hex(doomed.key.publicKey));
      chainEvents.push(doomed.removeKey());
    }
    const revoked = async () =>
      (await heldMessages(hub.client, [fickle.fid])).filter((message) => revokedKeys.has(hex(message.signer)));
    await expect.poll(revoked).toEqual([]);

    const held = await heldMessages(hub.client, FIDS);
    expect(lostMessages(acknowledged, held, revokedKeys)).toEqual([]);
    expect(await rootOf(hub.old)).toBe(naiveRoot(held, chainEvents));
  }
  await hub.stop();
  expect(await box.run("db", "check", "--data-dir", "hub")).toMatchObject({ code: 0, stderr: "" });
});
