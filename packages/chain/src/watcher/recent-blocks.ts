// The hashes of the latest blocks that were read from a chain, by which a reorg is noticed. Each key is a prefix and a number.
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
  /** After a reorg: all that was read from this block on is void. */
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
 * Gives the oldest block that is kept.
 * @param alongside The prefixes of other keys that go on with a block's number, and are to be forgotten with it.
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
    // From the former horizon, so that the scan need not wade through all that was deleted before.
    deleteRange(tx, { prefix: each, from: uint32(horizonOf(formerNumber)), before: uint32(horizon) });
  }
  for (const { number, hash } of blocks) {
    if (number >= horizon) tx.put(joinBytes(prefix, uint32(number)), fromHex(hash));
  }
  return horizon;
}
