// Which fids one follower copies.
import { type FidList, includesFid } from "@lyman/protocol";
import { type RawBuilder, sql } from "kysely";

/** The fids where `fid % count == index`. */
export interface Partition {
  index: number;
  count: number;
}

export interface Selection {
  partition: Partition;
  /** The fids to copy. By default, all. */
  fids?: FidList;
}

export const EVERY_FID: Selection = { partition: { index: 0, count: 1 } };

/** A condition on the column `fid`. */
export type Scope = RawBuilder<unknown>;

export function isSelected({ partition, fids }: Selection, fid: number): boolean {
  return fid % partition.count === partition.index && includesFid(fids, fid);
}

/** Includes unselected fids too, so that the rows of an fid that was taken off the list get deleted. */
export function rangeScope({ index, count }: Partition, after: number, through: number): Scope {
  return sql`fid > ${after} and fid <= ${through} and fid % ${count} = ${index}`;
}

export function listScope(fids: readonly number[]): Scope {
  return sql`fid in (${sql.join(fids)})`;
}
