// Bulk ingest and cold sync of real hub processes. Usage: npm run bench [-- <number of messages>]
import assert from "node:assert/strict";
import { once } from "node:events";
import { availableParallelism, cpus } from "node:os";
import { setTimeout } from "node:timers/promises";
import { adminService, hubService, MAX_BATCH_MESSAGES, verifyEd25519 } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { Sandbox } from "../support/lyman.ts";
import { CHAIN_EVENTS, workload } from "./workload.ts";

const CALLS_IN_FLIGHT = 8;
const SYNC_PATIENCE_MS = 30 * 60_000;
const PROBE = ["--import", new URL("cpu-probe.mjs", import.meta.url).href];

const count = Number(process.argv[2] ?? 50_000);
assert.ok(Number.isInteger(count) && count >= 1000 && count <= 5_000_000, "give 1000 to 5000000 messages");
const messages = [...workload(count)];

/** CPU microseconds of one verification: the median of five rounds. */
function measureV() {
  const sample = messages.slice(0, 1000);
  const rounds = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage();
    for (const { signature, hash, signer } of sample) assert.ok(verifyEd25519(signature, hash, signer));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / sample.length;
  });
  return rounds.sort((a, b) => a - b)[2];
}

async function inParallel(items, work) {
  const queue = items.values();
  const lane = async () => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: CALLS_IN_FLIGHT }, lane));
}

async function startHub(box, name) {
  const hub = await box.startHub(name, [], PROBE);
  const admin = connect(adminService, hub.admin);
  await inParallel(CHAIN_EVENTS, (event) => admin.submitOnChainEvent(event));
  admin.close();
  const client = connect(hubService, hub.grpc);
  const cpu = async () => (await once(hub.child.send("cpu") && hub.child, "message"))[0];
  return { ...hub, client, cpu, root: async () => (await client.getInfo({ dbStats: false })).rootHash };
}

/** @param prepare Is not on the wall clock, but what the hub does meanwhile counts as its CPU. */
async function measure(hub, work, prepare = async () => {}) {
  const cpuBefore = await hub.cpu();
  await prepare();
  const start = performance.now();
  await work();
  const seconds = (performance.now() - start) / 1000;
  return { microseconds: ((await hub.cpu()) - cpuBefore) / count, perSecond: count / seconds };
}

const box = new Sandbox();
try {
  const v = measureV();
  const [source, receiver] = [await startHub(box, "source"), await startHub(box, "receiver")];
  const batches = Array.from({ length: Math.ceil(count / MAX_BATCH_MESSAGES) }, (_, index) =>
    messages.slice(index * MAX_BATCH_MESSAGES, (index + 1) * MAX_BATCH_MESSAGES).map(({ bytes }) => bytes),
  );

  let root = "";
  const ingest = await measure(source, async () => {
    await inParallel(batches, async (batch) => {
      const reply = await source.client.submitBulkMessages({ messages: batch });
      // Calls in flight can overtake each other, so a message may meet its successor. Nothing else may be refused.
      for (const { messageError } of reply.messages)
        assert.equal(messageError?.errCode ?? "bad_request.conflict", "bad_request.conflict");
    });
    root = await source.root();
  });

  // The receiver needs its chain events before it meets the source, so it is the source that restarts and dials.
  await source.stop();
  const untilSynced = async () => {
    for (const deadline = Date.now() + SYNC_PATIENCE_MS; (await receiver.root()) !== root; await setTimeout(100)) {
      assert.ok(Date.now() < deadline, "the roots never matched");
    }
  };
  const sync = await measure(receiver, untilSynced, () => box.startHub("source", ["-b", receiver.gossip]));

  const meanBytes = messages.reduce((sum, { bytes }) => sum + bytes.length, 0) / count;
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
  console.log(
    `${count} messages of ${meanBytes.toFixed(0)} bytes; V, one signature verification, is ${v.toFixed(1)} µs of CPU\n`,
  );
  for (const [name, { microseconds, perSecond }] of Object.entries({ "Bulk ingest": ingest, "Cold sync": sync })) {
    const cost = `${(microseconds / v).toFixed(2)} V per message (${microseconds.toFixed(0)} µs)`;
    console.log(`${name.padEnd(12)} ${cost}, ${perSecond.toFixed(0)} messages/s`);
  }
  for (const hub of [source, receiver]) hub.client.close();
} finally {
  await box.close();
}
