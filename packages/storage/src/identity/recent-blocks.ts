// What it takes to notice a reorg and to undo it: the latest blocks' hashes, and which events were read from them.
import { type BlockHash, type BlocksRead, recentBlocks, saveBlocks } from "@lyman/chain/recent-blocks";
import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import type { OnChainEvent } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { ChainLookup, chainPosition } from "./lookup.ts";

/** Says that events were read from a chain, and so are undone if it drops their blocks. */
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

  /** Ascending. */
  hashes(chainId: number): BlockHash[] {
    return recentBlocks(this.#reader, prefixOf(Table.RecentBlocks, chainId));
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

/** @param merged The events that this reading was the first to bring. */
export function recordReading(tx: Transaction, reading: ChainReading, merged: readonly OnChainEvent[]): void {
  const events = prefixOf(Table.RecentChainEvents, reading.chainId);
  const horizon = saveBlocks(tx, prefixOf(Table.RecentBlocks, reading.chainId), reading, [events]);
  for (const event of merged.filter(({ blockNumber }) => blockNumber >= horizon)) {
    const place = joinBytes(chainPosition(event), event.type, uint32(event.fid));
    tx.put(joinBytes(events, place), EMPTY);
  }
}
