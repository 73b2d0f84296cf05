import type { Guards } from "../guards/guards.ts";
import type { Ingest } from "../ingest/ingest.ts";
import type { Monitor, MonitorParts } from "../monitor/monitor.ts";

/** All that the handlers work with. */
export interface HubParts extends MonitorParts {
  ingest: Ingest;
  guards: Guards;
  monitor: Monitor;
}
