import { type Clock, type Logger, Shutdown } from "@lyman/common";
import { runPeriodically } from "@lyman/common/periodic";
import { connectServiceHub, type HubAddress } from "@lyman/sdk/hub-link";
import { createApi, type Listening, type Service, serveApi } from "@lyman/server/api";
import { addMetrics } from "@lyman/server/metrics";
import { warpcastError } from "@lyman/server/warpcast";
import { logDeleted, Sql, type SqlLocation } from "@lyman/sql";
import { addBlockRoutes } from "./routes/blocks.ts";
import { addChannelRoutes } from "./routes/channels.ts";
import { addDirectoryRoutes } from "./routes/directories.ts";
import { addFeedRoutes } from "./routes/feed.ts";
import { addFollowRoutes } from "./routes/follows.ts";
import { addLookupRoutes } from "./routes/lookups.ts";
import { addMemberListRoutes } from "./routes/member-lists.ts";
import { addMembershipRoutes } from "./routes/membership.ts";
import { addModerationRoutes } from "./routes/moderation.ts";
import { Router } from "./routes/router.ts";
import { addVerificationRoutes } from "./routes/verifications.ts";
import { SCHEMA, type Tables } from "./store/schema.ts";
import { Store } from "./store/store.ts";

const CLEANUP_INTERVAL_MS = 600_000;

const ROUTES = [
  addChannelRoutes,
  addFollowRoutes,
  addMemberListRoutes,
  addMembershipRoutes,
  addModerationRoutes,
  addFeedRoutes,
  addBlockRoutes,
  addVerificationRoutes,
  addDirectoryRoutes,
  addLookupRoutes,
];

export interface ChannelsConfig extends Listening, SqlLocation, HubAddress {
  /** The fids that may use the routes under /operator. */
  operators?: readonly number[];
}

/** Wires the service together. Resolves once it listens. */
export function startChannels(config: ChannelsConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  return Shutdown.guard(async (shutdown) => {
    const sql = await Sql.open<Tables>(config, SCHEMA);
    shutdown.add(() => sql.close());
    const hub = await connectServiceHub(config, sql, logger);
    shutdown.add(() => hub.close());
    const store = new Store(sql, clock);
    const cleanUp = async (): Promise<void> => {
      const { now } = await hub.client.getStatus({});
      logDeleted(logger, await store.deleteOldCalls(now), "rate-limited calls that are an hour old");
    };
    shutdown.add(runPeriodically("clearing old rows", CLEANUP_INTERVAL_MS, logger, cleanUp));

    const api = await createApi(config, logger, warpcastError);
    const parts = { store, hub: hub.client, operators: config.operators ?? [] };
    const router = new Router(api, parts);
    for (const addRoutes of ROUTES) addRoutes(router, parts);
    addMetrics(api, () => ({ sql: sql.queueDepth }), {
      dependencies: { database: sql.check, hub: () => hub.client.getInfo() },
    });
    return { url: await serveApi(api, "the channel service", config, shutdown), stop: () => shutdown.run() };
  });
}
