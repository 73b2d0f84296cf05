import { invalidParam, OUR_SHARD } from "@lyman/protocol";

const MAINNET_SHARDS = 2;

/**
 * Whether a request names the shard that holds everything. An app written for Snapchain's mainnet asks shards 1 and 2,
 * so the second is served too, empty.
 */
export function isOurShard(shard = 0): boolean {
  if (shard > MAINNET_SHARDS) throw invalidParam(`there is no shard ${shard}; everything is in shard ${OUR_SHARD}`);
  return shard <= OUR_SHARD;
}

/** Lamping and Veach's jump hash, with Hubble's arithmetic, so that an fid stays in the partition where it was. */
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
