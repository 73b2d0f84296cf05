import type { HubLink } from "@lyman/service";
import type { Db } from "../postgres.ts";
import type { Deletions } from "./deletions.ts";
import type { Position } from "./position.ts";
import type { Progress } from "./progress.ts";
import type { Selection } from "./selection.ts";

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
