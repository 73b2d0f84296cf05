// Stores what is needed to detect and undo a reorg: the latest blocks' hashes, and the events read from them.
import { type BlockHash, type BlocksRead, recentBlocks, saveBlocks } from "@lyman/chain/recent-blocks";
import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import type { OnChainEvent } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { ChainLookup, chainPosition } from "./lookup.ts";

/** The blocks that a batch of events was read from. The events are undone if a reorg drops those blocks. */
export interface ChainReading extends BlocksRead {
  chainId: number;
}

function prefixOf(table: Table.RecentBlocks | Table.RecentChainEvents, chainId: number): Buffer {
  return joinBytes(table, uint32(chainId));
}

export class RecentBlocks {
  readonly #reader: Reader;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** In ascending block order. */
  hashes(chainId: number): BlockHash[] {
    return recentBlocks(this.#reader, prefixOf(Table.RecentBlocks, chainId));
  }

  /** After a reorg, returns the stored events of the dropped blocks, which are those from `replacesFrom` on. */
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

/** Saves the hashes of the blocks that were read, and lists their `merged` events so that a reorg can undo them. */
export function recordReading(tx: Transaction, reading: ChainReading, merged: readonly OnChainEvent[]): void {
  const events = prefixOf(Table.RecentChainEvents, reading.chainId);
  const horizon = saveBlocks(tx, prefixOf(Table.RecentBlocks, reading.chainId), reading, [events]);
  for (const event of merged.filter(({ blockNumber }) => blockNumber >= horizon)) {
    const place = joinBytes(chainPosition(event), event.type, uint32(event.fid));
    tx.put(joinBytes(events, place), EMPTY);
  }
}
