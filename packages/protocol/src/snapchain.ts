// Facts about Snapchain that both its clients and a mirror of it rely on.
import { createHash } from "node:crypto";
import { uint32 } from "@lyman/common";

/** The shards that hold the main network's accounts. Shard 0 holds none. */
export const MAINNET_SHARDS: readonly number[] = [1, 2];

/** An event's id is its block's number times this, plus its place in the block. Place 0 is the BLOCK_CONFIRMED event. */
export const IDS_PER_BLOCK = 16_384;

export function blockOf(eventId: number): number {
  return Math.floor(eventId / IDS_PER_BLOCK);
}

export function shardOf(fid: number, shardCount = MAINNET_SHARDS.length): number {
  return (createHash("sha256").update(uint32(fid)).digest().readUInt32BE() % shardCount) + 1;
}
