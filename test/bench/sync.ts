// What it costs to find a few differences among many messages. Usage: npm run bench:sync [-- <messages> <per second>]
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { uint32 } from "@lyman/common";
import { hash160, hubService, MAX_BATCH_MESSAGES } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { Sandbox } from "@lyman/testing/lyman";
import { openTestStorage } from "@lyman/testing/storage";
import { replicaOver } from "@lyman/testing/sync";
import { startTcpProxy } from "@lyman/testing/tcp-proxy";
import { startTestPeer } from "@lyman/testing/test-peer";
import { Workload } from "./workload.ts";

const SINGLE_TRIALS = 10;
const SCATTERED = 1000;

// Some messages replace others, and this leaves just over a million.
const [count = 1_060_000, perSecond = 10] = process.argv.slice(2).map(Number);
assert.ok(
  Number.isInteger(count) && count >= 20_000 && count <= 5_000_000 && perSecond > 0,
  "give 20000 to 5000000 messages",
);

/** Fills a database without checking signatures, and returns the reactions that it left out, in random order. */
async function fill(path, heldBack) {
  const storage = await openTestStorage(path);
  const workload = new Workload({ count, perSecond });
  await storage.mergeChainEvents(workload.chainEvents());
  const [left, batch] = [[], []];
  let reactions = 0;
  for (const message of workload.messages()) {
    const isLeftOut =
      message.data.reactionBody && hash160(uint32(reactions++)).readUInt32BE() / 2 ** 32 < (3 * heldBack) / count;
    (isLeftOut ? left : batch).push(message);
    if (batch.length === 2048) await storage.mergeMessages(batch.splice(0));
  }
  left.sort((a, b) => a.hash.compare(b.hash));
  await storage.mergeMessages([...batch, ...left.splice(heldBack)]);
  await storage.close();
  assert.equal(left.length, heldBack);
  return left;
}

const box = new Sandbox();
const closers = [() => box.close()];
try {
  const [hubPath, peerPath] = [join(box.dir, "hub/db"), join(box.dir, "peer")];
  const spare = await fill(hubPath, 2 * (SINGLE_TRIALS + SCATTERED));
  cpSync(hubPath, peerPath, { recursive: true });
  const [hub, storage] = [await box.startHub("hub"), await openTestStorage(peerPath)];
  const [peer, proxy] = [await startTestPeer(hub, replicaOver(storage)), await startTcpProxy(hub.grpc.split(":")[1])];
  const client = connect(hubService, hub.grpc);
  closers.push(
    () => storage.close(),
    () => peer.gossip.stop(),
    proxy.close,
    client.close,
  );
  for (let tries = 0; (await client.getConnectedPeers({})).contacts.length === 0; await setTimeout(50)) {
    assert.ok(tries++ < 600, "the hubs never peered");
  }

  async function measure(howMany, holder) {
    const messages = spare.splice(0, howMany);
    const payload = messages.reduce((sum, { bytes }) => sum + bytes.length, 0);
    if (holder === "caller") await storage.mergeMessages(messages);
    else {
      while (messages.length > 0)
        await client.submitBulkMessages({ messages: messages.splice(0, MAX_BATCH_MESSAGES).map(({ bytes }) => bytes) });
    }
    let requests = 0;
    const before = proxy.bytes;
    const outcome = await peer.sync({ address: `127.0.0.1:${proxy.port}`, twist: (request) => ++requests && request });
    assert.ok(outcome.isTwoWay && outcome.isMatch && outcome.merged + outcome.sent === howMany);
    return { requests, bytes: proxy.bytes - before, payload };
  }

  console.log(
    `${(await storage.trie.root()).count} ids in common, ${perSecond} messages to a second. Bytes are TCP's payload, both ways.\n`,
  );
  const equal = await measure(0, "caller");
  console.log(`Equal hubs: ${equal.requests} round trip, ${equal.bytes} bytes`);
  for (const holder of ["answerer", "caller"]) {
    const trials = [];
    while (trials.length < SINGLE_TRIALS) trials.push(await measure(1, holder));
    const worst = (field) => Math.max(...trials.map((trial) => trial[field]));
    console.log(`One message, at the ${holder}: at worst ${worst("requests")} round trips and ${worst("bytes")} bytes`);
    const { requests, bytes, payload } = await measure(SCATTERED, holder);
    console.log(
      `${SCATTERED} scattered, at the ${holder}: ${requests} requests, ${Math.round((bytes - payload) / SCATTERED)} bytes each beyond the messages`,
    );
  }
} finally {
  for (const close of closers.reverse()) await close();
}
