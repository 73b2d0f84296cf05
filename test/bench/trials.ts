// A trial starts hubs, takes measures and stops them again.
import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import {
  bytesIn,
  checkStored,
  coldSync,
  measureBulk,
  measureGossip,
  measureReads,
  measureSubmit,
  measureSync,
  readsDuring,
  submitInBulks,
} from "./measures.ts";
import { percentile } from "./statistics.ts";
import { Target, until } from "./target.ts";
import { Workload } from "./workload.ts";

const RESTARTS = 3;

/** The hubs of one trial, by name, and the figures taken from them. */
class Trial {
  figures = {};
  /** Those that are running. */
  hubs = new Map();

  constructor(launcher, scratch) {
    this.launcher = launcher;
    this.dir = mkdtempSync(join(scratch, "trial-"));
  }

  record({ peakMb, ...figures }) {
    Object.assign(this.figures, figures, peakMb && { loadedMb: Math.max(this.figures.loadedMb ?? 0, peakMb) });
  }

  async start(name, peer) {
    const startedAt = performance.now();
    const hub = new Target(await this.launcher.start(join(this.dir, name), peer?.gossip));
    this.hubs.set(name, hub);
    await hub.root();
    return Object.assign(hub, { name, startSeconds: (performance.now() - startedAt) / 1000 });
  }

  async startKnowing(name, ...workloads) {
    const hub = await this.start(name);
    for (const workload of workloads) await hub.submitChainEvents(workload.eachChainEvent());
    return hub;
  }

  async stopAll() {
    await Promise.all([...this.hubs.keys()].map((name) => this.stop(name)));
  }

  async stop(name) {
    const hub = this.hubs.get(name);
    this.hubs.delete(name);
    await hub.stop();
  }

  async close() {
    await this.stopAll();
    rmSync(this.dir, { recursive: true, force: true });
  }
}

export async function runTrial(launcher, scratch, steps) {
  const trial = new Trial(launcher, scratch);
  try {
    await steps(trial);
    return trial.figures;
  } finally {
    await trial.close();
  }
}

/** Restarts the hub alone, and then as the peer of a new one. That order, because the new one needs its fids first. */
async function restartAndSync(trial, loaded, workload) {
  await loaded.untilIdle();
  const holdings = trial.launcher.peers === false ? undefined : await loaded.holdings();
  const starts = [];
  while (starts.length < RESTARTS) {
    await trial.stopAll();
    starts.push((await trial.start(loaded.name)).startSeconds);
  }
  const { residentMb } = await trial.hubs.get(loaded.name).untilIdle();
  trial.record({ startSeconds: percentile(starts, 0.5), idleMb: residentMb });
  await trial.stopAll();

  if (!holdings) return;
  const receiver = await trial.startKnowing("receiver", workload);
  trial.record(await measureSync(receiver, holdings, () => trial.start(loaded.name, receiver)));
}

async function measureDisk(trial, { name }, count) {
  const { compact, dropEvents } = trial.launcher;
  const dir = join(trial.dir, name);
  await trial.stopAll();
  await compact?.(dir);
  trial.record({ diskBytes: bytesIn(dir) / count });
  if (!dropEvents) return;
  await dropEvents(dir);
  await compact?.(dir);
  trial.record({ bareDiskBytes: bytesIn(dir) / count });
}

function firstOf(messages, count) {
  const rest = messages[Symbol.iterator]();
  return Array.from({ length: Math.min(count, messages.length) }, () => rest.next().value);
}

/** Every measure but fairness. */
export async function wholeTrial(trial, workload, { messages, casts }) {
  let hub = await trial.startKnowing("singles", workload);
  const chainRecords = await hub.untilCommitted();
  const singles = trial.launcher.maxSingles ? firstOf(messages, trial.launcher.maxSingles) : messages;
  trial.record(await measureSubmit(hub, singles));
  await checkStored(hub, chainRecords, singles.length);
  if (await hub.takesBulks()) {
    await trial.stopAll();
    hub = await trial.startKnowing("bulks", workload);
    trial.record(await measureBulk(hub, messages));
    await checkStored(hub, chainRecords, messages.length);
  }
  trial.record(await measureReads(hub, casts));
  await restartAndSync(trial, hub, workload);
  const peer = trial.hubs.get("receiver");
  if (peer) trial.record(await measureGossip(trial.hubs.get(hub.name), peer, workload.user(0)));
  await measureDisk(trial, hub, messages.length);
}

/** What size and shape might change. Casts are read only where the hub will have pruned none. */
export async function loadTrial(trial, workload, { messages, casts }, isPruning = false) {
  const hub = await trial.startKnowing("bulks", workload);
  trial.record(await measureBulk(hub, messages));
  if (!isPruning) trial.record(await measureReads(hub, casts));
  await restartAndSync(trial, hub, workload);
  if (!isPruning) await measureDisk(trial, hub, messages.length);
}

/** Reads of one fid's casts, while the hub is busy with other fids. */
export async function fairnessTrial(trial, count) {
  const bystander = new Workload({ count: 1000, fids: 1, firstFid: 1000 });
  const doomed = new Workload({ count, fids: 1, firstFid: 1001 });
  const crowd = new Workload({ count });
  const { messages, casts } = bystander.encode();
  async function startReadable(name) {
    const hub = await trial.startKnowing(name, bystander, doomed, crowd);
    await submitInBulks(hub, messages);
    return hub;
  }

  const source = await startReadable("source");
  const imported = crowd.encode().messages;
  trial.record({ bulkReadP99: await readsDuring(source, casts, () => submitInBulks(source, imported)) });
  const holdings = await source.holdings();
  await trial.stopAll();

  const hub = await startReadable("receiver");
  const meet = () => trial.start("source", hub);
  trial.record({ syncReadP99: await readsDuring(hub, casts, () => coldSync(hub, holdings, meet)) });
  await trial.stop("source");

  const idsWithout = await hub.idCount();
  await submitInBulks(hub, doomed.encode().messages);
  const revoked = (await hub.idCount()) - idsWithout;
  async function revoke() {
    await hub.submitChainEvents([doomed.chainEvent(doomed.user(0).removeKey())]);
    await until("the key's messages are gone", async () => (await hub.idCount()) === idsWithout + 1);
  }
  const { seconds } = await hub.meter(async () => {
    trial.record({ revokeReadP99: await readsDuring(hub, casts, revoke) });
  });
  trial.record({ revokeRate: revoked / seconds });
}

/** For a hub that someone else runs. It may have seen an earlier run, so each load brings fids of its own. */
export async function measureAddress(address, count) {
  const hub = new Target(address);
  let firstFid = 10_000_000 + (Math.floor(Date.now() / 1000) % 1_000_000) * 1000;
  async function load() {
    const workload = new Workload({ count, firstFid });
    firstFid += workload.fids;
    await hub.submitChainEvents(workload.chainEvents());
    return workload.encode();
  }
  try {
    const { messages, casts } = await load();
    const parts = [await measureSubmit(hub, messages), await measureReads(hub, casts)];
    if (await hub.takesBulks()) parts.push(await measureBulk(hub, (await load()).messages));
    return Object.assign({}, ...parts, { loadedMb: Math.max(...parts.map(({ peakMb }) => peakMb)) });
  } finally {
    await hub.stop();
  }
}
