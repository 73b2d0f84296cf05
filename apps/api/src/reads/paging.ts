// A cursor holds the position of a page's last row, so every page costs the same, however deep it is.
import { decodeCursor, encodeCursor } from "@lyman/server/cursor";
import * as z from "zod";
import { type Listed, type Order, type Position, positionOf, type Range } from "./lists.ts";

/** Bounds the work for a page: a flood of rows that are left out makes a page short, not slow. */
const MAX_READS = 10;
const LATER_READ_ROWS = 200;

export interface PageRequest {
  limit: number;
  cursor?: string;
}

export interface Page<Item> {
  items: Item[];
  next: { cursor: string | null };
}

export interface Source<Row extends Listed, Item> {
  order: Order;
  /** Returns the rows in order. */
  read(range: Range): Promise<Row[]>;
  /** Returns an item for each row, or undefined to leave the row out. */
  itemsOf(rows: Row[]): Promise<(Item | undefined)[]> | (Item | undefined)[];
}

function pageEndingAt<Item>(items: Item[], position: Position | undefined): Page<Item> {
  return { items, next: position ? encodeCursor(position) : { cursor: null } };
}

export const emptyPage = <Item>(): Page<Item> => pageEndingAt([], undefined);

export async function pageOf<Row extends Listed, Item>(
  { order, read, itemsOf }: Source<Row, Item>,
  { limit, cursor }: PageRequest,
): Promise<Page<Item>> {
  const positionSchema = z.array(z.int()).length(positionOf({ place: 0 }, order).length);
  let after = cursor === undefined ? undefined : decodeCursor(cursor, positionSchema);
  const items: Item[] = [];
  for (let reads = 0; reads < MAX_READS; reads++) {
    // One row more than the page holds shows whether another page follows.
    const wanted = reads === 0 ? limit + 1 : LATER_READ_ROWS;
    const rows = await read({ order, after, limit: wanted });
    for (const [index, item] of (await itemsOf(rows)).entries()) {
      if (item !== undefined && items.length === limit) return pageEndingAt(items, after);
      if (item !== undefined) items.push(item);
      after = positionOf(rows[index] as Row, order);
    }
    if (rows.length < wanted) return pageEndingAt(items, undefined);
  }
  return pageEndingAt(items, after);
}
