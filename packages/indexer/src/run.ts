import type { HubLink } from "@lyman/sdk/hub-link";
import type { Deletions } from "./deletions.ts";
import type { Progress } from "./progress.ts";
import type { Selection } from "./selection.ts";
import type { Position, Target } from "./target.ts";

/** The context of one attempt, which lasts until the connection to the hub or to the database fails. */
export interface Run<Rows> {
  target: Target<Rows>;
  hub: HubLink;
  selection: Selection;
  position: Position;
  progress: Progress;
  deletions: Deletions;
  signal: AbortSignal;
}
