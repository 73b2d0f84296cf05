import type { HubGossip } from "@lyman/gossip";
import type { Clock, HubProblem, HubStatus } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { HubSync } from "@lyman/sync";
import type { HubSettings } from "../config.ts";
import { VERSION } from "../install.ts";
import type { ChainFollower } from "../outside/follow-chain.ts";
import type { Activity } from "./activity.ts";
import { Metrics } from "./metrics.ts";
import { findProblems, type Symptoms } from "./problems.ts";

export interface MonitorParts {
  settings: HubSettings;
  storage: Storage;
  gossip: HubGossip;
  sync: HubSync;
  chain: ChainFollower;
  activity: Activity;
  peerId: string;
  clock: Clock;
}

/** How the hub is doing. The status page, the commands, the probes and the metrics all ask here, so they agree. */
export class Monitor {
  readonly metrics = new Metrics();
  readonly #parts: MonitorParts;

  constructor(parts: MonitorParts) {
    this.#parts = parts;
  }

  /** Waits for nothing, so a probe gets its answer however busy the writer is. */
  problems(): HubProblem[] {
    return findProblems(this.#symptoms());
  }

  async status(): Promise<HubStatus> {
    const { settings, storage, activity, peerId } = this.#parts;
    const root = await storage.trie.root();
    const symptoms = this.#symptoms();
    const { now, startedAt, chains, disk, peers } = symptoms;
    const problems = findProblems(symptoms);
    return {
      version: VERSION,
      nickname: settings.nickname,
      peerId,
      network: settings.network,
      now,
      startedAt,
      isReady: !problems.some(({ isError }) => isError),
      problems,
      rootHash: root.hash.toString("hex"),
      records: root.count,
      fids: storage.chain.fidCount(),
      fnames: storage.names.fnameCount(),
      merges: activity.history(),
      chains: chains,
      disk,
      peers: peers,
    };
  }

  async renderMetrics(): Promise<string> {
    return this.metrics.render(await this.status(), this.#parts.activity);
  }

  #symptoms(): Symptoms {
    const { settings, storage, gossip, sync, chain, activity, clock } = this.#parts;
    return {
      now: clock(),
      startedAt: activity.startedAt,
      writes: storage.writeState,
      chains: chain.status(),
      disk: { databaseBytes: storage.approximateBytes(), ...storage.diskSpace() },
      peers: [...gossip.reachablePeers()].map(([peerId, address]) => {
        const { appVersion: version = "", count = 0 } = gossip.contactOf(peerId) ?? {};
        return { ...sync.standing(peerId, count), peerId, address, version };
      }),
      expectsPeers: !!(settings.bootstrap?.length || settings.directPeers?.length),
    };
  }
}
