// Stores the hashes of the latest blocks read, to detect reorgs. Each key is a prefix and a block number.
import { fromHex, type Hex, joinBytes, toHex, uint32 } from "@lyman/common";
import type { Range, Reader, Transaction } from "@lyman/db/types";

/** Over two hours of OP Mainnet or Base. */
const BLOCKS_KEPT = 4096;

export interface BlockHash {
  number: number;
  hash: Hex;
}

export interface BlocksRead {
  /** Ascending. */
  blocks: readonly BlockHash[];
  /** Set after a reorg: everything that was read from this block on must be undone. */
  replacesFrom?: number;
}

/** Ascending. */
export function recentBlocks(reader: Reader, prefix: Buffer): BlockHash[] {
  return Array.from(reader.entries({ prefix }), ({ key, value }) => ({
    number: key.readUInt32BE(prefix.length),
    hash: toHex(value),
  }));
}

export function deleteRange(tx: Transaction, range: Range): void {
  for (const key of [...tx.keys(range)]) tx.delete(key);
}

/**
 * Stores the blocks' hashes, and deletes those that were replaced or are too old. Returns the oldest block kept.
 * @param alongside The prefixes of other keys that continue with a block number, and are deleted with that block.
 */
export function saveBlocks(
  tx: Transaction,
  prefix: Buffer,
  { blocks, replacesFrom }: BlocksRead,
  alongside: readonly Buffer[] = [],
): number {
  const [formerTip] = tx.keys({ prefix, reverse: true, limit: 1 });
  const formerNumber = formerTip?.readUInt32BE(prefix.length) ?? 0;
  const horizonOf = (tip: number): number => Math.max(0, tip - BLOCKS_KEPT);
  const horizon = horizonOf(blocks.at(-1)?.number ?? formerNumber);

  for (const each of [prefix, ...alongside]) {
    if (replacesFrom !== undefined) deleteRange(tx, { prefix: each, from: uint32(replacesFrom) });
    // The scan starts at the former horizon, so that it skips RocksDB's tombstones from earlier deletions.
    deleteRange(tx, { prefix: each, from: uint32(horizonOf(formerNumber)), before: uint32(horizon) });
  }
  for (const { number, hash } of blocks) {
    if (number >= horizon) tx.put(joinBytes(prefix, uint32(number)), fromHex(hash));
  }
  return horizon;
}
