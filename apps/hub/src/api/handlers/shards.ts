import { invalidParam, MAINNET_SHARDS, OUR_SHARD } from "@lyman/protocol";

/**
 * Returns true for shard 1, which holds all of a hub's data, and for 0 (unset). Apps written for Snapchain's mainnet
 * also query shard 2, so that shard is served as empty. Throws for any higher shard.
 */
export function isOurShard(shard = 0): boolean {
  if (shard > MAINNET_SHARDS.length)
    throw invalidParam(`there is no shard ${shard}; everything is in shard ${OUR_SHARD}`);
  return shard <= OUR_SHARD;
}

/** Lamping and Veach's jump hash, with Hubble's arithmetic, so that an fid gets the same partition as on Hubble. */
export function partitionOf(fid: number, partitions: number): number {
  let state = BigInt(fid);
  let partition = 0;
  for (;;) {
    state = BigInt.asUintN(64, state * 2862933555777941757n) + 1n;
    const next = Math.floor(((partition + 1) * 2 ** 31) / Number((state >> 33n) + 1n));
    if (next >= partitions) return partition;
    partition = next;
  }
}
