// A hub as the benchmark sees it: two gRPC addresses and a process id.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { adminService, HubError, hubService } from "@lyman/protocol";
import pidusage from "pidusage";
import { connectLean } from "./lean-client.ts";
import { vDuring } from "./unit.ts";

const PATIENCE_MS = 4 * 60 * 60_000;
/** What Snapchain reports as the size of a shard's queue until that queue is first used, or when it is too busy to say. */
const NO_QUEUE = 2 ** 32 - 1;
const SAMPLE_MS = 100;
/** A hub counts as idle after this long at under `idleCores`. */
const QUIET_MS = 500;

/** Linux counts CPU time in hundredths of a second. */
const TICK_MS = 10;

/** NaN where there is no /proc. */
function mainThreadCpuMs(pid) {
  try {
    const stat = readFileSync(`/proc/${pid}/task/${pid}/stat`, "latin1");
    // The fields are counted from the end of the command's name, which may contain spaces.
    const [userTicks, systemTicks] = stat
      .slice(stat.lastIndexOf(")") + 2)
      .split(" ")
      .slice(11);
    return (Number(userTicks) + Number(systemTicks)) * TICK_MS;
  } catch {
    return Number.NaN;
  }
}

export async function inParallel(items, inFlight, work) {
  const queue = items[Symbol.iterator]();
  const lane = async () => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: inFlight }, lane));
}

export async function until(what, isDone, intervalMs = SAMPLE_MS) {
  for (const deadline = Date.now() + PATIENCE_MS; !(await isDone()); await setTimeout(intervalMs)) {
    assert.ok(Date.now() < deadline, `gave up waiting until ${what}`);
  }
}

export class Target {
  /** Without a `pid`, CPU and memory come out as NaN, and are left out of the report. */
  constructor({ grpc, http, admin, adminAuthorization, gossip, pid, stop, idleCores = 0.1 }) {
    Object.assign(this, { grpc, http, admin, adminAuthorization, gossip, pid, idleCores });
    this.client = connectLean(hubService, grpc);
    this.stop = async () => {
      this.client.close();
      await stop?.();
    };
  }

  async submitChainEvents(events) {
    const admin = connectLean(adminService, this.admin, this.adminAuthorization);
    await inParallel(events, 64, (event) => admin.submitOnChainEvent(event)).finally(admin.close);
    await this.untilCommitted();
  }

  /** Resolves to the number of records stored. Snapchain only queues a submission, so this waits for its blocks. */
  async untilCommitted() {
    const info = () => this.client.getInfo({ dbStats: true });
    const isSnapchain = (await info()).shardInfos.some(({ shardId }) => shardId === 0);
    let [heights, stored] = [new Map(), 0];
    async function isDrained() {
      const { shardInfos, dbStats } = await info();
      const isQueued = shardInfos.some(({ mempoolSize }) => mempoolSize > 0 && mempoolSize !== NO_QUEUE);
      if (isQueued || dbStats.numMessages !== stored) [heights, stored] = [new Map(), dbStats.numMessages];
      else if (heights.size === 0) heights = new Map(shardInfos.map(({ shardId, maxHeight }) => [shardId, maxHeight]));
      // The messages that left the queue last are in the block that is still being made.
      return shardInfos.every(({ shardId, maxHeight }) => maxHeight > heights.get(shardId));
    }
    if (isSnapchain) await until("the queue is committed", isDrained);
    return (await info()).dbStats.numMessages;
  }

  async root() {
    return (await this.client.getInfo({ dbStats: false })).rootHash;
  }

  async idCount() {
    return (await this.client.getSyncMetadataByPrefix({ prefix: Buffer.alloc(0) })).numMessages;
  }

  async holdings() {
    return { root: await this.root(), idCount: await this.idCount() };
  }

  async takesBulks() {
    const failure = await this.client.submitBulkMessages({ messages: [] }).catch((error) => error);
    return !(failure instanceof HubError && failure.errCode === "not_implemented");
  }

  /** `cpuMs` is of all its threads. */
  async usage() {
    const { ctime, memory } = this.pid ? await pidusage(this.pid) : { ctime: Number.NaN, memory: Number.NaN };
    return { cpuMs: ctime, mainCpuMs: mainThreadCpuMs(this.pid), residentMb: memory / 1e6 };
  }

  async untilIdle() {
    let before = await this.usage();
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; ) {
      await setTimeout(QUIET_MS);
      const after = await this.usage();
      if (!(after.cpuMs - before.cpuMs > QUIET_MS * this.idleCores)) return after;
      before = after;
    }
    assert.fail("the hub never went idle");
  }

  /** The CPU runs on until the hub is idle again, so that it includes compaction and whatever else was put off. */
  async meter(work) {
    const before = await this.untilIdle();
    let peakMb = before.residentMb;
    const sampling = setInterval(async () => {
      peakMb = Math.max(peakMb, (await this.usage()).residentMb);
    }, SAMPLE_MS);
    try {
      const startedAt = performance.now();
      const v = await vDuring(work);
      const seconds = (performance.now() - startedAt) / 1000;
      const after = await this.untilIdle();
      const cpuMs = after.cpuMs - before.cpuMs;
      const mainCpuV = ((after.mainCpuMs - before.mainCpuMs) * 1000) / v;
      return { seconds, cpuV: (cpuMs * 1000) / v, mainCpuV, cores: cpuMs / 1000 / seconds, peakMb };
    } finally {
      clearInterval(sampling);
    }
  }
}
