import { type Clock, EMPTY } from "@lyman/common";
import { VERSION } from "@lyman/common/install";
import { type HubProblem, type HubStatus, isStorageFailure, type PeerStatus } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { Summary } from "@lyman/trie";
import type { HubSettings } from "../config/config.ts";
import type { Activity } from "./activity.ts";
import { Metrics } from "./metrics.ts";
import { findProblems, type Symptoms } from "./problems.ts";

/** The part of the status that differs between a hub (peers and chains) and a mirror (an upstream). */
export interface StatusSources {
  peers?(ourRoot: Summary): PeerStatus[];
  symptoms(): Partial<
    Pick<
      Symptoms,
      "chains" | "isEthereumFailing" | "areFnamesFailing" | "hasVerifierDisagreed" | "expectsPeers" | "mirror"
    >
  >;
  /** By queue name. The monitor adds the queues of storage. */
  queueDepths?(): Record<string, number>;
  /** Chain id → method → the calls made since the start. */
  rpcCalls?(): ReadonlyMap<number, ReadonlyMap<string, number>>;
}

interface MonitorParts {
  settings: HubSettings;
  storage: Storage;
  statusSources: StatusSources;
  activity: Activity;
  peerId: string;
  eventLogId: string;
  clock: Clock;
}

/** Reports the hub's health. The status page, the commands, the probes and the metrics all read it, so they agree. */
export class Monitor {
  readonly metrics = new Metrics();
  /** Set once the servers have read their certificate. */
  certificate: Symptoms["certificate"];
  readonly #parts: MonitorParts;

  constructor(parts: MonitorParts) {
    this.#parts = parts;
  }

  /** Returns the problems that make the hub unready. Peer problems are only warnings, so the trie is not read. */
  errors(): HubProblem[] {
    return findProblems(this.#symptoms([])).filter(({ isError }) => isError);
  }

  /** How long ago the hub last knew that it was up to date with all its chains, or a mirror with its upstream. */
  delaySeconds(): number {
    const { statusSources, clock } = this.#parts;
    const { chains = [], mirror } = statusSources.symptoms();
    const delays = [...chains, ...(mirror ? [mirror] : [])].map(({ currentAt }) => clock() - currentAt);
    return Math.floor(Math.max(0, ...delays) / 1000);
  }

  async status(): Promise<HubStatus> {
    const { settings, statusSources, activity, peerId, eventLogId } = this.#parts;
    const { root, fids, fnames } = await this.#contents();
    const peers = statusSources.peers?.(root) ?? [];
    const symptoms = this.#symptoms(peers);
    const { now, startedAt, chains, disk, mirror } = symptoms;
    const problems = findProblems(symptoms);
    return {
      version: VERSION,
      nickname: settings.nickname,
      peerId,
      eventLogId,
      network: settings.network,
      now,
      startedAt,
      isReady: !problems.some(({ isError }) => isError),
      problems,
      rootHash: root.hash.toString("hex"),
      records: root.count,
      fids,
      fnames,
      merges: activity.history(),
      chains,
      disk,
      peers,
      expectsPeers: symptoms.expectsPeers,
      mirror,
    };
  }

  async renderMetrics(): Promise<string> {
    const { storage, statusSources, activity } = this.#parts;
    // Read the depths first, because `status` waits for the writer, which lets the queues drain.
    const depths = { writes: storage.writeQueueDepth, trie: storage.trie.queueDepth, ...statusSources.queueDepths?.() };
    const rpcCalls = statusSources.rpcCalls?.() ?? new Map();
    return this.metrics.render({ ...(await this.status()), outcomes: activity.outcomes, depths, rpcCalls });
  }

  /** Returns zeros if the database is too damaged to read, so that the status can still report the damage. */
  async #contents(): Promise<{ root: Summary; fids: number; fnames: number }> {
    const { trie, chain, names } = this.#parts.storage;
    try {
      return { root: await trie.root(), fids: chain.fidCount(), fnames: names.fnameCount() };
    } catch (error) {
      if (!isStorageFailure(error)) throw error;
      return { root: { count: 0, hash: EMPTY }, fids: 0, fnames: 0 };
    }
  }

  #symptoms(peers: PeerStatus[]): Symptoms {
    const { storage, statusSources, activity, clock } = this.#parts;
    return {
      now: clock(),
      startedAt: activity.startedAt,
      writes: storage.writeState,
      isDatabaseDamaged: storage.isDamaged,
      certificate: this.certificate,
      chains: [],
      areFnamesFailing: false,
      disk: { databaseBytes: storage.approximateBytes(), ...storage.diskSpace() },
      peers,
      expectsPeers: false,
      ...statusSources.symptoms(),
    };
  }
}
