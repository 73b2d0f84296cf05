// Everyday traffic: four hubs, each a peer of the others, take a trickle of single messages.
import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { uint32 } from "@lyman/common";
import {
  farcasterToUnixTime,
  HubEvent,
  hash160,
  hubService,
  openMessage,
  SubscribeRequest,
  statedHash,
} from "@lyman/protocol";
import { Channel } from "@lyman/sdk";
import { checkRefusals } from "./measures.ts";
import { percentile } from "./statistics.ts";
import { until } from "./target.ts";
import { vDuring } from "./unit.ts";
import { Workload } from "./workload.ts";

const HUBS = 4;
const PER_SECOND = 100;
const FIDS = 100;
/** The warm-up is this share of the measured messages, on top of them. */
const WARM_UP_SHARE = 1;
/** A workload's last message is this much older than its `nowMs`. */
const WORKLOAD_AGE_MS = 60_000;
/** Time to sign the messages before the first is due. */
const SIGNING_MS = 3000;
const STATUS_INTERVAL_MS = 2000;

async function startMesh(trial, workload) {
  const hubs = [];
  // A hub dials the peers that it hears of, so one bootstrap peer is enough for a full mesh.
  while (hubs.length < HUBS) hubs.push(await trial.start(`hub-${hubs.length}`, hubs[0]));
  await Promise.all(hubs.map((hub) => hub.submitChainEvents(workload.chainEvents())));
  const isMeshed = async (hub) => (await hub.client.getConnectedPeers({})).contacts.length === HUBS - 1;
  await until("every hub is a peer of the others", async () => (await Promise.all(hubs.map(isMeshed))).every(Boolean));
  return hubs;
}

/** Calls `onMerge` with the hash of each message that the hub merges. Returns the function that stops it. */
async function watchMerges(hub, onMerge) {
  const [channel, { path, request }] = [new Channel(hub.grpc), hubService.subscribe];
  const stream = await channel.openStream(
    path,
    request.encode(SubscribeRequest.create()),
    new AbortController().signal,
  );
  async function read() {
    for await (const event of stream.replies) onMerge(HubEvent.decode(event).mergeMessageBody?.message.hash);
  }
  // A stream that fails leaves messages unaccounted for, which fails the trial.
  read().catch(() => {});
  return () => {
    stream.cancel();
    channel.close();
  };
}

/** How far each peer's `agreedUpTo` is behind the hub's clock. */
async function trailsAt(hub) {
  const { now, peers } = await hub.client.getStatus({});
  return peers.map(({ agreedUpTo }) => now - agreedUpTo);
}

export async function meshTrial(trial, count) {
  const warmUp = count * WARM_UP_SHARE;
  const workload = new Workload({ count: warmUp + count, fids: FIDS, perSecond: PER_SECOND });
  const hubs = await startMesh(trial, workload);
  const [submissions, latenciesMs, trailsMs] = [new Map(), [], []];
  const onMerge = (hub) => (hash) => {
    const submission = submissions.get(hash?.toString("hex"));
    if (submission && submission.hub !== hub) latenciesMs.push(performance.now() - submission.at);
  };
  const stops = await Promise.all(hubs.map((hub) => watchMerges(hub, onMerge(hub))));

  // Sync treats new messages differently from old ones, so each is dated for the moment at which it is sent.
  workload.nowMs = Date.now() + SIGNING_MS + (1000 * (warmUp + count)) / PER_SECOND + WORKLOAD_AGE_MS;
  const drafts = workload.encode().messages;
  const start = openMessage(drafts[0]).data.timestamp;
  const startMs = 1000 * farcasterToUnixTime(start);
  // The workload backdates its profile changes, which would hold the agreement back while each is on its way.
  const messages = drafts.map((bytes, n) =>
    openMessage(bytes).data.userDataBody
      ? workload.user(n % FIDS).setProfile(start + Math.floor(n / PER_SECOND), `bio ${n}`).bytes
      : bytes,
  );
  async function send(from, to) {
    const [calls, refusals] = [[], []];
    for (let n = from; n < to; n++) {
      await setTimeout(startMs + (n * 1000) / PER_SECOND - Date.now());
      const hub = hubs[hash160(uint32(n))[0] % HUBS];
      if (n >= warmUp) submissions.set(statedHash(messages[n]).toString("hex"), { hub, at: performance.now() });
      calls.push(hub.client.submitMessage(messages[n]).catch((refusal) => refusals.push(refusal)));
    }
    await Promise.all(calls);
    checkRefusals(refusals, to - from);
  }
  const cpuMs = async () =>
    (await Promise.all(hubs.map((hub) => hub.usage()))).reduce((sum, each) => sum + each.cpuMs, 0);

  await send(0, warmUp);
  let readings = 0;
  const reading = setInterval(
    async () => trailsMs.push(...(await trailsAt(hubs[readings++ % HUBS]))),
    STATUS_INTERVAL_MS,
  );
  const before = await cpuMs();
  const v = await vDuring(() => send(warmUp, warmUp + count)).finally(() => clearInterval(reading));
  const spentMs = (await cpuMs()) - before;
  await until("the roots match", async () => new Set(await Promise.all(hubs.map((hub) => hub.root()))).size === 1);
  let eventCount = -1;
  const hasNoNewEvent = () => {
    const countBefore = eventCount;
    eventCount = latenciesMs.length;
    return eventCount === countBefore;
  };
  await until("the last events have been read", hasNoNewEvent, STATUS_INTERVAL_MS);
  for (const stop of stops) stop();
  // A message that its replacement overtakes has no event.
  assert.ok(latenciesMs.length >= 0.95 * count * (HUBS - 1), `the peers had only ${latenciesMs.length} events`);
  trial.record({
    meshCpu: (spentMs * 1000) / v / HUBS / count,
    meshP99: percentile(latenciesMs, 0.99),
    meshTrail: Math.max(...trailsMs) / 1000,
  });
}
