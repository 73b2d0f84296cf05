import type { HubGossip } from "@lyman/gossip";
import type { Clock, HubProblem, HubStatus, PeerStatus } from "@lyman/protocol";
import { VERSION } from "@lyman/service/install";
import type { Storage } from "@lyman/storage";
import type { HubSync } from "@lyman/sync";
import type { HubSettings } from "../config.ts";
import type { ChainFollower } from "../outside/follow-chain.ts";
import type { Sources } from "../outside/sources.ts";
import type { Activity } from "./activity.ts";
import { Metrics } from "./metrics.ts";
import { findProblems, type Symptoms } from "./problems.ts";

export interface MonitorParts {
  settings: HubSettings;
  storage: Storage;
  gossip: HubGossip;
  sync: HubSync;
  chain: ChainFollower;
  sources: Sources;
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

  /** What keeps it from being ready. No peer can, so this waits for nothing, however busy the writer is. */
  errors(): HubProblem[] {
    return findProblems(this.#symptoms([])).filter(({ isError }) => isError);
  }

  async status(): Promise<HubStatus> {
    const { settings, storage, gossip, sync, activity, peerId } = this.#parts;
    const root = await storage.trie.root();
    const peers = [...gossip.reachablePeers()].map(([id, address]) => {
      const { appVersion: version = "", count: announcedCount = 0 } = gossip.contactOf(id) ?? {};
      return { ...sync.standing(id, { ourRoot: root, announcedCount }), peerId: id, address, version };
    });
    const symptoms = this.#symptoms(peers);
    const { now, startedAt, chains, disk } = symptoms;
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
      chains,
      disk,
      peers,
    };
  }

  async renderMetrics(): Promise<string> {
    return this.metrics.render(await this.status(), this.#parts.activity);
  }

  #symptoms(peers: PeerStatus[]): Symptoms {
    const { settings, storage, chain, sources, activity, clock } = this.#parts;
    return {
      now: clock(),
      startedAt: activity.startedAt,
      writes: storage.writeState,
      chains: chain.status(),
      areFnamesFailing: !!sources.fnames?.isFailing,
      disk: { databaseBytes: storage.approximateBytes(), ...storage.diskSpace() },
      peers,
      expectsPeers: !!(settings.bootstrap?.length || settings.directPeers?.length),
    };
  }
}
