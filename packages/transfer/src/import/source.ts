import { SetupError } from "@lyman/common";
import type { HubError, SignedMessage } from "@lyman/protocol";
import type { Place } from "../formats/format.ts";

export interface Entry {
  place: Place;
  /** Only the message's hash has been checked. The hub validates the rest. */
  message: SignedMessage | HubError;
}

export interface Chunk {
  entries: Entry[];
  /** Counts the records that have no entry because they rightly hold no message, such as chain events. */
  withoutMessage?: number;
  /** Where to resume after these entries. It is stored as JSON. The last chunk needs no position. */
  position: unknown;
  /** From 0 to 1, if the source can tell. */
  shareDone?: number;
}

/** Thrown before the first chunk if the contents have changed since the position was saved. */
export class SourceChangedError extends Error {}

/** The source will fail at the same place in every run, until the user fixes it. */
export class SourceDamagedError extends SetupError {}

/** What an import reads. */
export interface Source {
  /** Identifies the source across runs, so that one run can resume from another's position. */
  id: string;
  /** Whether `read` can be called again. */
  canRewind: boolean;
  /** Whether a message may come before the key, name or loan that it needs. */
  mayBeUnordered?: boolean;
  read(position?: unknown): AsyncIterable<Chunk>;
}
