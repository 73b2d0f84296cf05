import type { HubLink } from "@lyman/sdk/hub-link";
import type { Db } from "@lyman/sql/session";
import type { Position } from "./position.ts";
import type { Progress } from "./progress.ts";
import type { Deletions } from "./rows/deletions.ts";
import type { Selection } from "./rows/selection.ts";

/** The context of one attempt, which lasts until the connection to the hub or to Postgres fails. */
export interface Run {
  session: Db;
  hub: HubLink;
  selection: Selection;
  position: Position;
  /** The log to which the position belongs. Empty for a hub of an earlier release. */
  eventLogId: string;
  progress: Progress;
  deletions: Deletions;
  signal: AbortSignal;
}
