import { performance } from "node:perf_hooks";
import { HubError, type HubService, type HubStatus, hubService, type MirrorStatus } from "@lyman/protocol";
import type { Handlers } from "@lyman/server/grpc";
import { RPC_CALLS_METRIC } from "@lyman/server/metrics";
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Activity } from "./activity.ts";

type Labels = Record<string, string | number>;

type Snapshot = HubStatus & {
  outcomes: Activity["outcomes"];
  depths: Record<string, number>;
  rpcCalls: ReadonlyMap<number, ReadonlyMap<string, number>>;
};

interface MetricDefinition {
  name: string;
  help: string;
  labelNames?: string[];
  read(snapshot: Snapshot): number | [Labels, number][];
}

const perChain = (
  name: string,
  help: string,
  read: (chain: HubStatus["chains"][number]) => number,
): MetricDefinition => ({
  name,
  help,
  labelNames: ["chain"],
  read: ({ chains }) => chains.map((chain) => [{ chain: chain.chainId }, read(chain)]),
});

const perUpstream = (name: string, help: string, read: (mirror: MirrorStatus) => number): MetricDefinition => ({
  name,
  help,
  labelNames: ["upstream"],
  read: ({ mirror }) => (mirror ? [[{ upstream: mirror.upstream }, read(mirror)]] : []),
});

const PEER_STATES = ["in_sync", "syncing", "apart", "failing", "shunned", "waiting"];

/** These metrics are computed only when scraped. A metric whose name ends in _total is a counter. */
const METRICS: readonly MetricDefinition[] = [
  {
    name: "lyman_info",
    help: "Always 1",
    labelNames: ["version", "network", "peer_id"],
    read: ({ version, network, peerId }) => [[{ version, network, peer_id: peerId }, 1]],
  },
  { name: "lyman_ready", help: "1 if /readyz answers 200", read: ({ isReady }) => Number(isReady) },
  {
    name: "lyman_problem",
    help: "1 for each present problem",
    labelNames: ["code"],
    read: ({ problems }) => problems.map(({ code }) => [{ code }, 1]),
  },
  {
    ...RPC_CALLS_METRIC,
    read: ({ rpcCalls }) =>
      [...rpcCalls].flatMap(([chain, calls]) =>
        [...calls].map(([method, count]): [Labels, number] => [{ chain, method }, count]),
      ),
  },
  {
    name: "lyman_messages_total",
    help: "Messages received, by source and by outcome: merged, or the error code",
    labelNames: ["source", "outcome"],
    read: ({ outcomes }) =>
      [...outcomes].flatMap(([source, counts]) =>
        [...counts].map(([outcome, count]): [Labels, number] => [{ source, outcome }, count]),
      ),
  },
  {
    name: "lyman_queue_depth",
    help: "Items that are waiting or in progress in each bounded queue",
    labelNames: ["queue"],
    read: ({ depths }) => Object.entries(depths).map(([queue, depth]) => [{ queue }, depth]),
  },
  { name: "lyman_records", help: "Stored messages, chain events and fnames", read: ({ records }) => records },
  { name: "lyman_fids", help: "Registered fids", read: ({ fids }) => fids },
  perChain("lyman_chain_next_block", "The first block that has not been read", ({ nextBlock }) => nextBlock),
  perChain("lyman_chain_lag_blocks", "Confirmed blocks that have not been read", ({ lagBlocks }) => lagBlocks),
  perChain(
    "lyman_chain_current_timestamp_seconds",
    "When every confirmed block was last known to be read",
    ({ currentAt }) => currentAt / 1000,
  ),
  {
    name: "lyman_peers",
    help: "Connected peers, by sync state",
    labelNames: ["state"],
    read: ({ peers }) => PEER_STATES.map((state) => [{ state }, peers.filter((peer) => peer.state === state).length]),
  },
  {
    name: "lyman_peer_gap_records",
    help: "The most that this hub lacks of any one peer, and that any one peer lacks of it",
    labelNames: ["lacking"],
    read: ({ peers }) => [
      [{ lacking: "we" }, Math.max(0, ...peers.map(({ weLack }) => weLack))],
      [{ lacking: "they" }, Math.max(0, ...peers.map(({ theyLack }) => theyLack))],
    ],
  },
  {
    name: "lyman_peer_agreed_up_to_timestamp_seconds",
    help: "For each connected peer, the time before which it was last found to hold the same records; 0 until then",
    labelNames: ["peer_id"],
    read: ({ peers }) => peers.map(({ peerId, agreedUpTo }) => [{ peer_id: peerId }, agreedUpTo / 1000]),
  },
  perUpstream("lyman_mirror_fids_left", "Fids that a mirror has yet to copy", ({ fidsLeft }) => fidsLeft),
  perUpstream(
    "lyman_mirror_current_timestamp_seconds",
    "The time as of which a mirror is up to date, counting its upstream's own lag",
    ({ currentAt }) => currentAt / 1000,
  ),
  { name: "lyman_database_bytes", help: "The database's size", read: ({ disk }) => disk?.databaseBytes ?? 0 },
  {
    name: "lyman_disk_free_bytes",
    help: "Free space on the database's disk",
    read: ({ disk }) => disk?.freeBytes ?? 0,
  },
  // prom-client's default process metrics are not used, because their observers would outlive an embedded hub.
  {
    name: "process_cpu_seconds_total",
    help: "CPU time of all threads",
    read: () => (({ user, system }) => (user + system) / 1e6)(process.cpuUsage()),
  },
  { name: "process_resident_memory_bytes", help: "Memory in use", read: () => process.memoryUsage.rss() },
  { name: "process_start_time_seconds", help: "When the hub started", read: ({ startedAt }) => startedAt / 1000 },
  {
    name: "nodejs_eventloop_active_seconds_total",
    help: "Time that the main thread was busy; at a rate of 1, the hub can take no more",
    read: () => performance.eventLoopUtilization().active / 1000,
  },
];

/** One hub's metrics, in Prometheus's text format. */
export class Metrics {
  readonly #calls = new Registry();
  readonly #callSeconds = new Histogram({
    name: "lyman_call_duration_seconds",
    help: "Time to answer a call, over gRPC or HTTP",
    labelNames: ["call"],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5],
    registers: [this.#calls],
  });
  readonly #callErrors = new Counter({
    name: "lyman_call_errors_total",
    help: "Calls that were rejected or failed",
    labelNames: ["call", "code"],
    registers: [this.#calls],
  });

  readonly contentType: string = this.#calls.contentType;

  /** Wraps each unary handler so that its calls are counted and timed. */
  timed(handlers: Handlers<HubService>): Handlers<HubService> {
    const timed = Object.entries(handlers).map(([call, handler]) => {
      if (hubService[call as keyof HubService].response.isStream) return [call, handler];
      const labels = { call };
      const timedHandler = async (request: never, caller: never): Promise<unknown> => {
        const startedAt = performance.now();
        try {
          return await handler(request, caller);
        } catch (error) {
          this.#callErrors.inc({ call, code: error instanceof HubError ? error.errCode : "unknown" });
          throw error;
        } finally {
          this.#callSeconds.observe(labels, (performance.now() - startedAt) / 1000);
        }
      };
      return [call, timedHandler];
    });
    return Object.fromEntries(timed);
  }

  render(snapshot: Snapshot): Promise<string> {
    const registry = new Registry();
    for (const { read, ...definition } of METRICS) {
      const Metric = definition.name.endsWith("_total") ? Counter : Gauge;
      const metric = new Metric<string>({ ...definition, registers: [registry] });
      const values = read(snapshot);
      for (const [labels, value] of typeof values === "number" ? [[{}, values] as const] : values)
        metric.inc(labels, value);
    }
    return Registry.merge([registry, this.#calls]).metrics();
  }
}
