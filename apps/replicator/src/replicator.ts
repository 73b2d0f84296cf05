import { type Logger, noMeter, SetupError, Shutdown, type StartMeter } from "@lyman/common";
import { Follower, Progress, type Selection } from "@lyman/indexer";
import { describeNetwork, type FarcasterNetwork } from "@lyman/protocol";
import { connectHub, type HubAddress } from "@lyman/sdk/hub-link";
import { createApi, serveApi } from "@lyman/server/api";
import type { Access } from "@lyman/server/listener";
import { serveMetrics } from "@lyman/server/metrics";
import { retryOutages } from "@lyman/sql/retry-outages";
import { type Db, explained, inSession, openPostgres } from "@lyman/sql/session";
import { claimPartition } from "./position.ts";
import { replicaIn } from "./replica.ts";
import { SCHEMA } from "./rows/schema.ts";
import { preferIndexes } from "./rows/statements.ts";

export interface ReplicatorConfig extends HubAddress, Selection, Access {
  postgresUrl: string;
  /** Forces a backfill, even if the stream could resume. */
  reconcile?: boolean;
  ip?: string;
  metricsPort?: number;
  reorgCheckMs?: number;
}

interface Replicator {
  /** The URL of the metrics server, if there is one. */
  url?: string;
  /** Rejects on an error that a retry cannot fix. */
  ended: Promise<void>;
  stop(): Promise<void>;
}

/** Resolves once the tables exist. On its first run, the hub must have answered too. */
export function startReplicator(
  config: ReplicatorConfig,
  logger: Logger,
  startMeter: StartMeter = noMeter,
): Promise<Replicator> {
  return Shutdown.guard(async (shutdown) => {
    const sql = await openPostgres(config.postgresUrl, SCHEMA);
    shutdown.add(() => sql.close());
    const explain = (error: unknown): never => {
      throw explained(error, sql.place);
    };
    const hub = await connectHub(config, { facts: sql, logger }).catch(explain);
    shutdown.add(() => hub.close());
    const network = Number(await sql.setFactIfAbsent("network", String(hub.network)).catch(explain));
    function checkHub({ network: ofHub }: { network: FarcasterNetwork }): void {
      if (ofHub === network) return;
      throw new SetupError(
        `${sql.place} holds ${describeNetwork(network)}, and the hub is on ${describeNetwork(ofHub)}`,
      );
    }
    checkHub(hub);

    const progress = new Progress(hub, logger, startMeter);
    const { ip = "127.0.0.1", metricsPort: port } = config;
    const api = await createApi(config, logger, ({ message }) => ({ error: message }));
    serveMetrics(api, () => progress.metrics("lyman_replicator"));
    const url = port === undefined ? undefined : await serveApi(api, "metrics", { ...config, ip, port }, shutdown);

    const stopping = new AbortController();
    const { signal } = stopping;
    const { partition, fids, reconcile, reorgCheckMs } = config;
    const selection = { partition, fids };
    const follower = new Follower({ hub, selection, progress, logger, reconcile, reorgCheckMs, checkHub });
    async function followIn(session: Db): Promise<void> {
      await claimPartition(session, partition);
      await preferIndexes(session);
      await follower.follow(replicaIn(session, partition), signal);
    }

    const ended = retryOutages(logger, signal, () => inSession(sql, followIn, signal)).catch((error) => {
      if (!signal.aborted) explain(error);
    });
    shutdown.add(() => {
      stopping.abort();
      return ended.catch(() => {});
    });
    return { url, ended, stop: () => shutdown.run() };
  });
}
