// Which fids a process answers for.
import { type FidList, includesFid } from "@lyman/protocol";
import { type RawBuilder, sql } from "kysely";

/** The fids that leave `index` when divided by `count`. */
export interface Partition {
  index: number;
  count: number;
}

export interface Selection {
  partition: Partition;
  /** By default all. */
  fids?: FidList;
}

/** A condition on the column `fid`. */
export type Scope = RawBuilder<unknown>;

export function isSelected({ partition, fids }: Selection, fid: number): boolean {
  return fid % partition.count === partition.index && includesFid(fids, fid);
}

/** It takes in the fids that are not on the list too, so that the rows of one that has left it get ended. */
export function rangeScope({ index, count }: Partition, after: number, through: number): Scope {
  return sql`fid > ${after} and fid <= ${through} and fid % ${count} = ${index}`;
}

export function listScope(fids: readonly number[]): Scope {
  return sql`fid = any(${fids}::bigint[])`;
}
