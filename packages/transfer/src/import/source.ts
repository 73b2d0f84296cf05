import { SetupError } from "@lyman/common";
import type { HubError, SignedMessage } from "@lyman/protocol";
import type { Place } from "../formats/format.ts";

export interface Entry {
  place: Place;
  /** Its hash holds. All else is for the hub to judge. */
  message: SignedMessage | HubError;
}

export interface Chunk {
  entries: Entry[];
  /** From where to go on after these. It must survive JSON. The last chunk needs none. */
  position: unknown;
  /** From 0 to 1, if the source can tell. */
  shareDone?: number;
}

/** Thrown before the first chunk, if a position belongs to other contents. */
export class SourceChangedError extends Error {}

/** It will end at the same place each time, until it is mended. */
export class SourceDamagedError extends SetupError {}

/** What an import reads. */
export interface Source {
  /** The same for each run that may go on from another's position. */
  id: string;
  /** Whether `read` can be called again. */
  canRewind: boolean;
  read(position?: unknown): AsyncIterable<Chunk>;
}
