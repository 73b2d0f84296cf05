import type { Clock } from "@lyman/common";
import type { Gossip } from "@lyman/gossip";
import type { HubError } from "@lyman/protocol";
import type { Storage } from "@lyman/storage";
import type { Sync } from "@lyman/sync";
import type { HubSettings } from "../config/config.ts";
import type { ChainFollower } from "../external/follow-chain.ts";
import type { Ingest } from "../ingest/ingest.ts";
import type { Monitor } from "../monitor/monitor.ts";
import type { Guards } from "./guards/guards.ts";

/** The dependencies that a hub's handlers and a mirror's handlers share. */
export interface CommonParts {
  settings: HubSettings;
  storage: Storage;
  guards: Guards;
  monitor: Monitor;
  peerId: string;
  /** Event ids belong to one log. This id is new after a restore or a reset. */
  eventLogId: string;
  clock: Clock;
  /** Hears of a client's message that is refused before it reaches ingest. */
  onRefusal?(error: HubError): void;
}

export interface HubParts extends CommonParts {
  ingest: Ingest;
  gossip: Gossip;
  sync: Sync;
  chain: ChainFollower;
}
