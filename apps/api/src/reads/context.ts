import type { Clock } from "@lyman/common";
import type { ChannelService } from "../channel-service.ts";
import type { Queries } from "../tables/queries.ts";

/** What one request reads from, and for whom. */
export interface Context {
  queries: Queries;
  channels: ChannelService;
  clock: Clock;
  /** The app whose API key was given. Each app has its own scores. */
  app: string;
  /** The request's `viewer_fid`. */
  viewer?: number;
}
