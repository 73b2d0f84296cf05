// A backfill from a hub and from the stand-in for Snapchain, beside a cold sync of the same messages.
import assert from "node:assert/strict";
import { join } from "node:path";
import { Message } from "@farcaster/hub-nodejs";
import { Snapchain } from "../mirror/snapchain.ts";
import { measureSync, submitInBulks } from "./measures.ts";

/** Timed by the mirror itself, from its first answer until it has caught up. */
async function backfillRate(box, dataDir, address, expected) {
  const mirror = box.spawn(["start", "--data-dir", dataDir, "-r", 0, "-h", 0, "--follow", address]);
  const { messages, seconds } = JSON.parse(await mirror.line(/"caught up"/));
  await mirror.stop();
  assert.ok(Math.abs(messages - expected) <= expected / 100, `the mirror took ${messages} messages of ${expected}`);
  return messages / seconds;
}

export async function mirrorTrial(trial, box, workload, { messages }) {
  const hub = await trial.startKnowing("hub", workload);
  await submitInBulks(hub, messages);
  await hub.untilIdle();
  const holdings = await hub.holdings();
  const chainEvents = workload.chainEvents();
  const count = holdings.idCount - chainEvents.length;
  const mirrorRate = await backfillRate(box, join(trial.dir, "of-hub"), hub.grpc, count);
  await trial.stopAll();

  const receiver = await trial.startKnowing("receiver", workload);
  const { syncRate } = await measureSync(receiver, holdings, () => trial.start("hub", receiver));
  await trial.stopAll();

  const node = await new Snapchain().start();
  try {
    for (const event of chainEvents) node.addChainEvent(event);
    for (const [index, bytes] of messages.entries()) {
      node.merge(Message.decode(bytes));
      if (index % 1000 === 0) node.endBlock();
    }
    node.endBlock();
    node.forgetEvents();
    const snapchainRate = await backfillRate(box, join(trial.dir, "of-snapchain"), node.address, count);
    const shareOf = (rate) => (100 * rate) / syncRate;
    trial.record({
      syncRate,
      mirrorRate,
      mirrorShare: shareOf(mirrorRate),
      snapchainRate,
      snapchainShare: shareOf(snapchainRate),
    });
  } finally {
    node.stop();
  }
}
