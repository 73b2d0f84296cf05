// What a set of SQL tables must do in order to follow a hub. The replicator's tables are one, and the API's are another.
import type { Message } from "@lyman/protocol";
import type { Db } from "@lyman/sql/session";
import type { Change } from "./changes.ts";
import type { Identities } from "./hub-reader.ts";
import type { Scope } from "./selection.ts";

/** How far the tables have got. It is saved in the same transaction as the rows that it describes. */
export interface Position {
  /** The hub's peer id. Event ids mean nothing on another hub. */
  hub: string;
  /** Empty for a hub of an earlier release. */
  eventLogId: string;
  /** A hash of the selected fids, to detect a change of selection. */
  fids: string;
  nextEventId: number;
  /**
   * An id alone does not identify an event. While a hub's clock is behind its last event id, new ids simply increment,
   * so a hub restored from a backup can reuse ids for other events.
   */
  lastEvent?: { id: number; fingerprint: string };
  /** The last backfilled fid, or -1 before the first. Null once the backfill is complete. */
  backfilledThrough: number | null;
}

/** How many rows of each table were deleted, or marked as deleted. */
export type Deleted = Record<string, number>;

/** Every write must be safe to repeat, because the stream applies again what a backfill has already read. */
export interface Target<Rows> {
  transaction<T>(work: (tx: Db) => Promise<T>): Promise<T>;
  loadPosition(): Promise<Position | undefined>;
  savePosition(tx: Db, position: Position): Promise<void>;

  /** How many bytes of messages a backfill gathers for one transaction. By default, one page of the hub's. */
  backfillBatchBytes?: number;
  /** Converts a message. The backfill does so while the database writes the page before. */
  rowsOf(message: Message): Rows;
  /** @param changes In the hub's order. */
  writeChanges(tx: Db, changes: readonly Change<Rows>[]): Promise<void>;
  /** Replaces the chain events and names of every fid in the scope. */
  writeIdentities(tx: Db, identities: Identities, scope: Scope): Promise<Deleted>;

  /** With these four, a backfill finds the stored messages that the hub no longer has. */
  hasMessages(scope: Scope): Promise<boolean>;
  clearSeen(): Promise<void>;
  recordSeen(tx: Db, messages: readonly Rows[]): Promise<void>;
  deleteUnseen(tx: Db, scope: Scope): Promise<Deleted>;

  /** The time of the latest chain event that is not in the future, in Unix seconds. 0 if there is none. */
  latestBlockTime(): Promise<number>;
  fidsWithChainEventsAfter(unixSeconds: number): Promise<number[]>;

  /** Called each second while no events come. A rejection ends the attempt. */
  whileIdle?(): Promise<unknown>;
}
