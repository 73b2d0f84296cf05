// Five hubs with real storage and real sync, under a clock and a network that a seed controls.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { chainEventSyncId, MessageType, messageSyncId, reopenMessage, toFarcasterTime } from "@lyman/protocol";
import { DownloadTracker, Initiator, Responder, SyncDownloader } from "@lyman/sync";
import { withTempDir } from "@lyman/testing/databases";
import { Dice } from "@lyman/testing/dice";
import { naiveTrie } from "@lyman/testing/naive-trie";
import { openTestStorage } from "@lyman/testing/storage";
import { peerOver, replicaOver } from "@lyman/testing/sync";
import { expectedMessages, Population } from "./population.ts";

const HUBS = 5;
const STEPS = 160;
const MAX_SKEW_MS = 120_000;
const LOSS = 0.15;
const DUPLICATION = 0.1;
const MAX_HEALING_ROUNDS = 8;
const ROUND_MS = 5000;

class Cut extends Error {}

class Simulation {
  nowMs = Date.UTC(2026, 11, 1);
  /** Gossip and chain events on their way, which arrive in any order. */
  gossip = [];
  chainEvents = [];
  acknowledged = [];
  trace = createHash("sha256");
  isHealed = false;

  constructor(seed, dir) {
    this.dice = new Dice(seed);
    this.population = new Population(this.dice);
    this.hubs = Array.from({ length: HUBS }, (_, index) => {
      const skewMs = this.dice.between(-MAX_SKEW_MS, MAX_SKEW_MS);
      return { name: `${index}`, path: join(dir, `${index}`), clock: () => this.nowMs + skewMs, side: 0, life: 0 };
    });
  }

  async start(hub) {
    hub.storage = await openTestStorage(hub.path, { clock: hub.clock });
    hub.tracker = new DownloadTracker(hub.clock);
    await hub.storage.finishRevocations();
  }

  async restart() {
    const hub = this.dice.pick(this.hubs);
    hub.life++;
    await hub.storage.close();
    await this.start(hub);
  }

  partition() {
    const sides = this.dice.between(1, 3);
    for (const hub of this.hubs) hub.side = this.dice.between(1, sides);
  }

  broadcast(from, messages) {
    for (const to of this.hubs.filter((hub) => hub !== from && hub.side === from.side)) {
      const copies = this.dice.chance(LOSS) ? 0 : 1 + Number(this.dice.chance(DUPLICATION));
      for (let copy = 0; copy < copies; copy++) this.gossip.push({ to, messages });
    }
  }

  async post() {
    const hub = this.dice.pick(this.hubs);
    const messages = this.population.post(toFarcasterTime(hub.clock()));
    const rejections = await hub.storage.mergeMessages(messages, { isFromClient: true });
    const merged = messages.filter((_, index) => !rejections[index]);
    this.acknowledged.push(...merged);
    this.broadcast(hub, merged);
  }

  async deliverGossip() {
    for (let count = this.dice.between(1, 4); count > 0 && this.gossip.length > 0; count--) {
      const { to, messages } = this.dice.take(this.gossip);
      await to.storage.mergeMessages(messages);
    }
  }

  async deliverChainEvent() {
    const event = this.dice.chance(0.3) && !this.isHealed && this.population.nextChainEvent();
    if (event) this.chainEvents.push(...this.hubs.map((to) => ({ to, event })));
    if (this.chainEvents.length === 0) return;
    const late = this.dice.take(this.chainEvents);
    await late.to.storage.mergeChainEvents([late.event]);
    await late.to.storage.finishRevocations();
    late.to.tracker.invalidateRejections(late.event.fid);
  }

  /** Returns how many messages moved. Until the network heals, anything may happen while a request is on its way. */
  async sync(ours, theirs) {
    const linkState = () => `${ours.life} ${theirs.life} ${ours.side === theirs.side}`;
    const unbroken = `${ours.life} ${theirs.life} true`;
    const carry = async (bytes) => {
      this.trace.update(bytes);
      if (!this.isHealed && this.dice.chance(0.3)) await this.step({ maySync: false });
      if (linkState() !== unbroken || (!this.isHealed && this.dice.chance(LOSS / 3))) throw new Cut();
      return bytes;
    };
    const [replica, theirReplica] = [replicaOver(ours.storage), replicaOver(theirs.storage)];
    const downloader = new SyncDownloader(theirs.name, replica, ours.tracker);
    const peer = peerOver(
      new Responder(theirReplica, new SyncDownloader(ours.name, theirReplica, theirs.tracker), { inFlight: 1 }),
      carry,
    );
    const initiator = new Initiator({ peer, replica, downloader, clock: ours.clock, inFlight: 1 });
    await initiator.run().catch((error) => error instanceof Cut || Promise.reject(error));
    return downloader.merged + initiator.sent;
  }

  step({ maySync }) {
    this.nowMs += this.dice.between(0, 1500);
    const others = [...this.hubs];
    const sync = () => this.sync(this.dice.take(others), this.dice.take(others));
    return this.dice.weighted([
      [35, () => this.post()],
      [30, () => this.deliverGossip()],
      [20, () => this.deliverChainEvent()],
      [maySync ? 10 : 0, sync],
      [4, () => this.partition()],
      [1, () => this.restart()],
    ])();
  }

  async syncAllPairs() {
    this.nowMs += ROUND_MS;
    let moved = 0;
    for (const [index, ours] of this.hubs.entries()) {
      for (const theirs of this.hubs.slice(index + 1)) moved += await this.sync(ours, theirs);
    }
    return moved;
  }

  roots() {
    return Promise.all(this.hubs.map(async ({ storage }) => (await storage.trie.root()).hash.toString("hex")));
  }

  async heldBy({ storage }) {
    const ids = await storage.trie.idsBeneath(Buffer.alloc(0), 1_000_000);
    return ids.flatMap((id) => storage.messages.bySyncId(id) ?? []).map(reopenMessage);
  }

  async run() {
    for (const hub of this.hubs) await this.start(hub);
    for (const { storage } of this.hubs) await storage.mergeChainEvents(this.population.chainEvents);
    for (let step = 0; step < STEPS; step++) await this.step({ maySync: true });

    // Gossip that is still on its way is lost. Sync alone has to repair the damage.
    this.isHealed = true;
    for (const hub of this.hubs) hub.side = 0;
    while (this.chainEvents.length > 0) await this.deliverChainEvent();
    const survivors = (await Promise.all(this.hubs.map((hub) => this.heldBy(hub)))).flat();
    let rounds = 0;
    for (; new Set(await this.roots()).size > 1; rounds++) {
      assert.ok(rounds < MAX_HEALING_ROUNDS, "the roots still differ");
      await this.syncAllPairs();
    }
    assert.equal(await this.syncAllPairs(), 0, "one more sync moved something");

    const held = await this.heldBy(this.hubs[0]);
    const expected = expectedMessages(this.population, { acknowledged: this.acknowledged, survivors, held });
    const nameOf = ({ data, hash }) =>
      `fid ${data.fid} ${MessageType[data.type]} ${data.timestamp} ${hash.toString("hex")}`;
    const namesOf = (messages) => messages.map(nameOf).sort();
    assert.deepEqual(namesOf(held), namesOf(expected.messages), "the hubs agree, but not with the model");
    const ids = [...this.population.chainEvents.map(chainEventSyncId), ...expected.messages.map(messageSyncId)];
    assert.deepEqual(await this.roots(), Array(HUBS).fill(naiveTrie(ids).hash.toString("hex")));
    const counts = { acknowledged: this.acknowledged.length, held: held.length, unjudged: expected.unjudged };
    return { ...counts, rounds, trace: this.trace.digest("hex") };
  }
}

/** Rejects if the hubs do not end as they should. `trace` is a digest of every byte that sync sent. */
export function simulate(seed) {
  return withTempDir(async (dir) => {
    const simulation = new Simulation(seed, dir);
    try {
      return await simulation.run();
    } finally {
      for (const { storage } of simulation.hubs) await storage?.close();
    }
  });
}
