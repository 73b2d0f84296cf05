// What it takes to notice a reorg and to undo it: the latest blocks' hashes, and which events were read from them.
import type { Reader, Transaction } from "@lyman/db";
import { EMPTY, fromHex, type Hex, joinBytes, type OnChainEvent, toHex, uint32 } from "@lyman/protocol";
import { Table } from "../tables.ts";
import { ChainLookup, chainPosition } from "./lookup.ts";

/** Over two hours of OP Mainnet or Base. */
const BLOCKS_KEPT = 4096;

export interface BlockHash {
  number: number;
  hash: Hex;
}

/** Says that events were read from a chain, and so are undone if it drops their blocks. */
export interface ChainReading {
  chainId: number;
  /** Ascending. */
  blocks: readonly BlockHash[];
  /** After a reorg: all that was read from this block on is void. */
  replacesFrom?: number;
}

function prefixOf(table: Table.RecentBlocks | Table.RecentChainEvents, chainId: number): Buffer {
  return joinBytes(table, uint32(chainId));
}

export class RecentBlocks {
  readonly #reader: Reader;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** Ascending. */
  hashes(chainId: number): BlockHash[] {
    const prefix = prefixOf(Table.RecentBlocks, chainId);
    return Array.from(this.#reader.entries({ prefix }), ({ key, value }) => ({
      number: key.readUInt32BE(prefix.length),
      hash: toHex(value),
    }));
  }

  /** The stored events that a reading makes void. */
  replacedBy({ chainId, replacesFrom }: ChainReading): OnChainEvent[] {
    if (replacesFrom === undefined) return [];
    const prefix = prefixOf(Table.RecentChainEvents, chainId);
    const chain = new ChainLookup(this.#reader);
    return [...this.#reader.keys({ prefix, from: uint32(replacesFrom) })].flatMap((key) => {
      const [position, typeAndFid] = [key.subarray(prefix.length, -5), key.subarray(-5)];
      return chain.eventAt(typeAndFid.readUInt8(0), typeAndFid.readUInt32BE(1), position) ?? [];
    });
  }
}

function forget(tx: Transaction, chainId: number, blocks: { from?: Buffer; before?: Buffer }): void {
  for (const table of [Table.RecentBlocks, Table.RecentChainEvents] as const) {
    for (const key of [...tx.keys({ prefix: prefixOf(table, chainId), ...blocks })]) tx.delete(key);
  }
}

/** @param merged The events that this reading was the first to bring. */
export function noteReading(tx: Transaction, reading: ChainReading, merged: readonly OnChainEvent[]): void {
  const { chainId, blocks, replacesFrom } = reading;
  const prefix = prefixOf(Table.RecentBlocks, chainId);
  const [formerTip] = tx.keys({ prefix, reverse: true, limit: 1 });
  const formerNumber = formerTip?.readUInt32BE(prefix.length) ?? 0;
  const horizonOf = (tip: number): number => Math.max(0, tip - BLOCKS_KEPT);
  const horizon = horizonOf(blocks.at(-1)?.number ?? formerNumber);

  if (replacesFrom !== undefined) forget(tx, chainId, { from: uint32(replacesFrom) });
  // From the former horizon, so that the scan need not wade through all that was deleted before.
  forget(tx, chainId, { from: uint32(horizonOf(formerNumber)), before: uint32(horizon) });
  for (const { number, hash } of blocks) {
    if (number >= horizon) tx.put(joinBytes(prefix, uint32(number)), fromHex(hash));
  }
  for (const event of merged.filter(({ blockNumber }) => blockNumber >= horizon)) {
    const place = joinBytes(chainPosition(event), event.type, uint32(event.fid));
    tx.put(joinBytes(prefixOf(Table.RecentChainEvents, chainId), place), EMPTY);
  }
}
