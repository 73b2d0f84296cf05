// A place is a message's position in time, as one safe integer that no other message has: its Farcaster time, then 18
// bits of its hash, then 3 bits for its table. So one number is a row's key, its sort order and a page's cursor.
import { unixToFarcasterTime } from "@lyman/protocol";

const TABLES = 2 ** 3;
const SLOTS = 2 ** 18;
export const PLACES_PER_SECOND = TABLES * SLOTS;
/** After this many collisions a second is nearly full, so the search moves on to the following seconds. */
const TRIES_IN_SECOND = 12;

export function firstPlaceAt(unixSeconds: number): number {
  return unixToFarcasterTime(unixSeconds) * PLACES_PER_SECOND;
}

/** @param collisions How many of this message's earlier places were taken. */
export function placeOf(unixSeconds: number, hash: string, tableIndex: number, collisions = 0): number {
  const slots = SLOTS * 2 ** Math.max(0, collisions - TRIES_IN_SECOND);
  const slot = collisions === 0 ? Number.parseInt(hash.slice(2, 7), 16) >> 2 : Math.floor(Math.random() * slots);
  return firstPlaceAt(unixSeconds) + slot * TABLES + tableIndex;
}
