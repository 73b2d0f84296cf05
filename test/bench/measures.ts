// Each measure gives figures by the names in figures.ts.
import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import {
  HubEvent,
  hubService,
  MAX_BATCH_MESSAGES,
  SubscribeRequest,
  statedHash,
  toFarcasterTime,
} from "@lyman/protocol";
import { Channel } from "@lyman/sdk";
import { connectLean } from "./lean-client.ts";
import { percentile } from "./statistics.ts";
import { inParallel, until } from "./target.ts";

const BULKS_IN_FLIGHT = 8;
export const SUBMITS_IN_FLIGHT = 128;
const READS_IN_FLIGHT = 64;
const READS = 20_000;
const PAGE_SIZE = 25;
const GOSSIPED = 500;
const GOSSIP_PAUSE_MS = 20;
const SYNC_STILL_MS = 10_000;
const SYNC_STALLED_MS = 180_000;
const PROBE_INTERVAL_MS = 5;

async function timed(latenciesMs, call) {
  const startedAt = performance.now();
  await call();
  latenciesMs.push(performance.now() - startedAt);
}

/** Calls in flight overtake each other, so a few messages meet their successors. No other refusal is allowed. */
export function checkRefusals(answers, count) {
  // A busy Snapchain stops waiting for its own queue, but still commits the message, as `checkStored` confirms.
  const refusals = answers.filter(({ message }) => !message.endsWith("Error adding to mempool"));
  for (const { errCode, message } of refusals) assert.match(errCode, /^bad_request\.(conflict|prunable)$/, message);
  assert.ok(refusals.length < count / 20, `${refusals.length} of ${count} messages were refused`);
}

/** A node that accepts messages and then drops them must not look fast. Only one in twenty replaces another. */
export async function checkStored(hub, storedBefore, count) {
  const stored = (await hub.untilCommitted()) - storedBefore;
  assert.ok(stored >= 0.94 * count, `only ${stored} of ${count} messages were stored`);
}

function* bulksOf(messages) {
  const bulk = [];
  for (const message of messages) if (bulk.push(message) === MAX_BATCH_MESSAGES) yield bulk.splice(0);
  if (bulk.length > 0) yield bulk;
}

/** Resolves to the messages that were refused. */
export async function submitInBulks(hub, messages) {
  const [refusals, refused] = [[], []];
  await inParallel(bulksOf(messages), BULKS_IN_FLIGHT, async (bulk) => {
    const reply = await hub.client.submitBulkMessages({ messages: bulk });
    const errors = reply.messages.flatMap(({ messageError }) => messageError ?? []);
    refusals.push(...errors);
    refused.push(...bulk.filter((bytes) => errors.some(({ hash }) => hash.equals(statedHash(bytes)))));
  });
  checkRefusals(refusals, messages.length);
  await hub.untilCommitted();
  return refused;
}

export async function measureBulk(hub, messages) {
  let refused = [];
  const { cpuV, mainCpuV, cores, seconds, peakMb } = await hub.meter(async () => {
    refused = await submitInBulks(hub, messages);
  });
  // With one conflict, Snapchain refuses all of that fid's messages in the bulk. The reads will need them.
  for (const message of refused) await hub.client.submitMessage(message).catch(() => {});
  await hub.untilCommitted();
  const { length } = messages;
  return {
    bulkCpu: cpuV / length,
    bulkMainCpu: mainCpuV / length,
    bulkRate: length / seconds,
    bulkCores: cores,
    peakMb,
  };
}

export async function measureSubmit(hub, messages) {
  const [latenciesMs, refusals] = [[], []];
  const submit = (message) => hub.client.submitMessage(message).catch((refusal) => refusals.push(refusal));
  const { cpuV, seconds, peakMb } = await hub.meter(async () => {
    await inParallel(messages, SUBMITS_IN_FLIGHT, (message) => timed(latenciesMs, () => submit(message)));
    await hub.untilCommitted();
  });
  checkRefusals(refusals, messages.length);
  const { length } = messages;
  return {
    submitCpu: cpuV / length,
    submitRate: length / seconds,
    submitP99: percentile(latenciesMs, 0.99),
    peakMb,
  };
}

/** So many items, spread over the whole list in no useful order. */
function spread(items, count) {
  return Array.from({ length: count }, (_, n) => items[(n * 1_000_003) % items.length]);
}

async function cpuPerRead(hub, requests, read) {
  const all = spread(requests, READS * 1.1);
  await inParallel(all.splice(READS), READS_IN_FLIGHT, read);
  const { cpuV, peakMb } = await hub.meter(() => inParallel(all, READS_IN_FLIGHT, read));
  return [cpuV / READS, peakMb];
}

export async function measureReads(hub, casts) {
  const [castCpu, peakMb] = await cpuPerRead(hub, casts, (castId) => hub.client.getCast(castId));
  const counts = new Map();
  for (const { fid } of casts) counts.set(fid, (counts.get(fid) ?? 0) + 1);
  const fids = [...counts.keys()].filter((fid) => counts.get(fid) >= PAGE_SIZE);
  if (fids.length === 0) return { castCpu, peakMb };
  const [pageCpu, pagePeakMb] = await cpuPerRead(hub, fids, async (fid) => {
    assert.equal((await hub.client.getCastsByFid({ fid, pageSize: PAGE_SIZE })).messages.length, PAGE_SIZE);
  });
  return { castCpu, pageCpu, peakMb: Math.max(peakMb, pagePeakMb) };
}

/**
 * Resolves to the seconds during which the receiver's root moved, since some hubs are slow to begin a sync. Some also
 * end a few ids short, so it is enough that the root stands still with 99% of them there.
 * @param source The root and the count of ids to reach.
 * @param meet Starts the hub that has them, as a peer of the receiver.
 */
export async function coldSync(receiver, source, meet) {
  const coldRoot = await receiver.root();
  let [lastRoot, lastColdAt, lastMovedAt] = [coldRoot, performance.now(), performance.now()];
  async function isSynced() {
    const [askedAt, root] = [performance.now(), await receiver.root()];
    if (root === coldRoot) lastColdAt = askedAt;
    if (root !== lastRoot) [lastRoot, lastMovedAt] = [root, performance.now()];
    if (root === source.root) return true;
    const stillMs = performance.now() - lastMovedAt;
    if (stillMs < SYNC_STILL_MS) return false;
    const idCount = await receiver.idCount();
    assert.ok(stillMs < SYNC_STALLED_MS, `the sync stalled at ${idCount} of ${source.idCount} ids`);
    if (idCount < 0.99 * source.idCount) return false;
    console.error(`  the sync ended with another root, at ${idCount} of ${source.idCount} ids`);
    return true;
  }
  await Promise.all([meet(), until("the roots match", isSynced)]);
  return (lastMovedAt - lastColdAt) / 1000;
}

export async function measureSync(receiver, source, meet) {
  const idsBefore = await receiver.idCount();
  let seconds = 0;
  const { cpuV, mainCpuV, peakMb } = await receiver.meter(async () => {
    seconds = await coldSync(receiver, source, meet);
  });
  const count = (await receiver.idCount()) - idsBefore;
  return { syncCpu: cpuV / count, syncMainCpu: mainCpuV / count, syncRate: count / seconds, peakMb };
}

/** One message at a time, from before its submission to its event on the peer. */
export async function measureGossip(hub, peer, user) {
  const [channel, { path, request }] = [new Channel(peer.grpc), hubService.subscribe];
  const submit = async (text) => {
    const cast = user.cast(toFarcasterTime(Date.now()), text);
    await hub.client.submitMessage(cast.bytes);
    return cast;
  };
  // Some hubs send a stream's headers only with its first event, so casts keep coming until it is open.
  let stream = null;
  channel.openStream(path, request.encode(SubscribeRequest.create()), AbortSignal.timeout(600_000)).then((opened) => {
    stream = opened;
  });
  let greetings = 0;
  await until("the subscription is open", async () => (await submit(`greeting ${greetings++}`)) && stream);
  const events = stream.replies[Symbol.asyncIterator]();
  const arrival = async ({ hash }) => {
    while (!hash.equals(HubEvent.decode((await events.next()).value).mergeMessageBody?.message.hash ?? Buffer.of()));
  };
  await arrival(await submit("the network is up"));
  await peer.untilIdle();

  const latenciesMs = [];
  for (let n = 0; n < GOSSIPED; n++) {
    await timed(latenciesMs, async () => arrival(await submit(`gossip ${n}`)));
    await setTimeout(GOSSIP_PAUSE_MS);
  }
  stream.cancel();
  channel.close();
  return { gossipP99: percentile(latenciesMs, 0.99) };
}

/** The p99 of reads during `work`. They go out by the clock, so that a stall meets all the calls that it would delay. */
export async function readsDuring(hub, casts, work) {
  const [latenciesMs, calls, reader] = [[], [], connectLean(hubService, hub.grpc)];
  const probing = setInterval(() => {
    const call = timed(latenciesMs, () => reader.getCast(casts[calls.length % casts.length]));
    call.catch(() => {});
    calls.push(call);
  }, PROBE_INTERVAL_MS);
  await work().finally(() => clearInterval(probing));
  await Promise.all(calls).finally(reader.close);
  return percentile(latenciesMs, 0.99);
}

export function bytesIn(dir) {
  const sizes = readdirSync(dir, { recursive: true }).map((name) => statSync(join(dir, name)));
  return sizes.reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}
