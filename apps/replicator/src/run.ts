import type { HubLink } from "@lyman/sdk/hub-link";
import type { Db } from "@lyman/sql/session";
import type { Position } from "./position.ts";
import type { Progress } from "./progress.ts";
import type { Deletions } from "./rows/deletions.ts";
import type { Selection } from "./rows/selection.ts";

/** One stretch of work, which lasts until the hub or Postgres goes away. */
export interface Run {
  session: Db;
  hub: HubLink;
  selection: Selection;
  position: Position;
  progress: Progress;
  deletions: Deletions;
  signal: AbortSignal;
}
