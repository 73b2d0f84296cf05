// `lyman api`: the signers and the writes, and on an index of the hub also the reads and the webhooks.
import type { Clock, Logger, StartMeter } from "@lyman/common";
import { startJob } from "@lyman/common/snapshots";
import { connectServiceHub } from "@lyman/sdk/hub-link";
import type { Service } from "@lyman/server/api";
import { Sql } from "@lyman/sql";
import { Background } from "./background.ts";
import { Freshness } from "./indexing/freshness.ts";
import { awaitingMirror } from "./indexing/mirror-writes.ts";
import { addLoginRoutes } from "./routes/login.ts";
import { addMiniAppRoutes } from "./routes/mini-apps.ts";
import { addReadRoutes } from "./routes/reads/index.ts";
import { addUnservedRoutes } from "./routes/unserved.ts";
import { addWebhookRoutes } from "./routes/webhooks.ts";
import { type SignersConfig, type Site, startService, type Watched } from "./service.ts";
import { Queries } from "./tables/queries.ts";
import { INDEX_SCHEMA } from "./tables/schema.ts";
import { type DevWebhook, setDevWebhook } from "./webhooks/dev-webhook.ts";
import { Poster } from "./webhooks/post.ts";
import { Webhooks } from "./webhooks/webhooks.ts";

/** A move in time can prune all that a hub holds, and the index must then apply as many events. */
const CATCH_UP_TIMEOUT_MS = 600_000;

export interface ApiConfig extends SignersConfig {
  allowPrivateWebhooks?: boolean;
  /** Forces a backfill, even if the index could resume. */
  reconcile?: boolean;
  reorgCheckMs?: number;
  devWebhook?: DevWebhook;
  /** Makes the start wait until the index has all that the hub holds. */
  indexFirst?: { startMeter: StartMeter; signal?: AbortSignal };
}

async function addReads(config: ApiConfig, logger: Logger, site: Site): Promise<Watched> {
  const { api, addRoute, parts, facts, shutdown } = site;
  const { channels, clock, contracts } = parts;
  const store = await Sql.open<unknown>(config, INDEX_SCHEMA);
  shutdown.add(() => store.close());
  const indexersHub = await connectServiceHub(config, facts, logger);
  shutdown.add(() => indexersHub.close());

  const queries = new Queries(store.db, store.isPostgres);
  const context = { queries, channels, clock };
  const freshness = new Freshness(queries, parts.hub);
  const allowsPrivate = !!(config.allowPrivateWebhooks || config.dev);
  const poster = new Poster(allowsPrivate);
  shutdown.add(() => poster.close());
  const { reconcile, reorgCheckMs, indexFirst } = config;
  const background = new Background({
    context,
    hub: indexersHub,
    freshness,
    logger,
    poster,
    reconcile,
    reorgCheckMs,
    startMeter: indexFirst?.startMeter,
  });
  shutdown.add(startJob(config, () => background.start()));
  config.snapshots?.addCatchUp(async () => {
    await freshness.waitWithoutLimit(AbortSignal.timeout(CATCH_UP_TIMEOUT_MS));
    await background.flushDeliveries();
  });

  const webhooks = new Webhooks(store, clock);
  const catchUp = (): Promise<void> => (indexFirst ? freshness.waitWithoutLimit(indexFirst.signal) : freshness.wait());
  if (config.dev) await setDevWebhook(webhooks, catchUp, config.devWebhook);
  if (indexFirst) await catchUp();
  addReadRoutes(addRoute, { context, freshness, contracts });
  addWebhookRoutes(addRoute, { webhooks, freshness, allowsPrivate, isDev: !!config.dev });
  addLoginRoutes(addRoute, parts, store.db, logger);
  addMiniAppRoutes(api, addRoute, { parts, context, freshness, poster });
  addUnservedRoutes(api);
  return { dependencies: { index: () => freshness.wait(), ...channels.dependency }, more: () => background.metrics() };
}

export function startApi(config: ApiConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return startService(config, logger, clock, {
    name: "the API",
    secretVariable: "LYMAN_API_SECRET",
    forWrites: (hub) => awaitingMirror(hub, logger),
    addReads: (site) => addReads(config, logger, site),
  });
}
