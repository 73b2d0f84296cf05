import { type Logger, noMeter, SetupError, Shutdown, type StartMeter } from "@lyman/common";
import { describeNetwork, type FarcasterNetwork } from "@lyman/protocol";
import { connectHub, type HubAddress } from "@lyman/sdk/hub-link";
import { createApi, serveApi } from "@lyman/server/api";
import type { Access } from "@lyman/server/listener";
import { retryOutages } from "@lyman/sql/retry-outages";
import { explained, inSession, openPostgres } from "@lyman/sql/session";
import { backfill } from "./backfill.ts";
import { claimPartition, findPosition } from "./position.ts";
import { Progress } from "./progress.ts";
import { Deletions } from "./rows/deletions.ts";
import { SCHEMA } from "./rows/schema.ts";
import type { Selection } from "./rows/selection.ts";
import { preferIndexes } from "./rows/statements.ts";
import { stream } from "./stream.ts";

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
    function checkNetwork(ofHub: FarcasterNetwork): void {
      if (ofHub === network) return;
      throw new SetupError(
        `${sql.place} holds ${describeNetwork(network)}, and the hub is on ${describeNetwork(ofHub)}`,
      );
    }
    checkNetwork(hub.network);

    const progress = new Progress(hub, logger, startMeter);
    const { ip = "127.0.0.1", metricsPort: port } = config;
    const api = await createApi(config, logger, ({ message }) => ({ error: message }));
    api.get("/metrics", async (_, reply) =>
      reply.type(progress.registry.contentType).send(await progress.registry.metrics()),
    );
    const url = port === undefined ? undefined : await serveApi(api, "metrics", { ...config, ip, port }, shutdown);

    const stopping = new AbortController();
    const { signal } = stopping;
    const selection = { partition: config.partition, fids: config.fids };
    let mustReconcile = !!config.reconcile;
    let isForced = mustReconcile;
    const attempt = (): Promise<void> =>
      inSession(
        sql,
        async (session) => {
          await claimPartition(session, selection.partition);
          await preferIndexes(session);
          const status = await hub.pinEventLog();
          checkNetwork(status.network);
          const deletions = new Deletions(hub, logger, status, isForced);
          const { position, backfillReason } = await findPosition(session, hub, status, selection, mustReconcile);
          mustReconcile = false;
          progress.noteConnected(true);
          if (backfillReason) logger.info({ reason: backfillReason }, "starting a backfill");
          const run = { session, hub, selection, position, eventLogId: status.eventLogId, progress, deletions, signal };
          if (position.backfilled_through !== null) await backfill(run, position.backfilled_through);
          isForced = false;
          await stream(run, config.reorgCheckMs);
        },
        signal,
      ).finally(() => progress.noteConnected(false));

    const ended = retryOutages(logger, signal, attempt).catch((error) => {
      if (!signal.aborted) explain(error);
    });
    shutdown.add(() => {
      stopping.abort();
      return ended.catch(() => {});
    });
    return { url, ended, stop: () => shutdown.run() };
  });
}
