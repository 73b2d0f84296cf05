import {
  type ChainConnection,
  type ChainRpc,
  checkSameChain,
  firstBlockOf,
  LogWatcher,
  type Reading,
} from "@lyman/chain";
import { deleteRange, recentBlocks, saveBlocks } from "@lyman/chain/recent-blocks";
import { type Clock, joinBytes, type Logger, uint32 } from "@lyman/common";
import type { Revertible } from "@lyman/common/snapshots";
import { type Reader, type Writer, walkTable } from "@lyman/db";
import { getOrSetMeta, Table } from "../store/tables.ts";
import { FIRST_BLOCK } from "./contracts.ts";
import { type ChainFacts, LOG_FILTER, type MemberEvent, toMemberEvent } from "./events.ts";
import { Members } from "./members.ts";

const EVENTS = joinBytes(Table.MemberEvents);
const BLOCKS = joinBytes(Table.RecentBlocks);
const WATCHING = { confirmations: 2, maxBlocks: 10_000 };
const BLOCK_MS = 2000;

interface FollowOptions extends Revertible {
  db: Reader;
  writer: Writer;
  dataDir: string;
  pollMs?: number;
  onMembersChanged(): void;
  clock: Clock;
  logger: Logger;
}

export interface MemberChain {
  watcher: LogWatcher;
  members(): Members;
  /** The time up to which the members are known, in Unix milliseconds. */
  knownAt(): number;
}

export function storedMembers(db: Reader): Members {
  return new Members(Array.from(walkTable(db, Table.MemberEvents), ({ value }) => JSON.parse(value.toString())));
}

export function lastBlockRead(db: Reader): number | undefined {
  return recentBlocks(db, BLOCKS).at(-1)?.number;
}

export async function followMembers(connection: ChainConnection, options: FollowOptions): Promise<MemberChain> {
  const { db, writer, dataDir, onMembersChanged, clock, logger } = options;
  const { rpcs, head, reached } = connection;
  const firstBlock = firstBlockOf(head, FIRST_BLOCK);
  let members = storedMembers(db);
  writer.enlist({ afterRestore: () => (members = storedMembers(db)) });

  const claim = (fingerprint: number): Promise<boolean> =>
    writer.run((tx) => getOrSetMeta(tx, "chainFingerprint", fingerprint) === fingerprint);
  const checkChain = (rpc: ChainRpc): Promise<void> => checkSameChain(rpc, connection, dataDir, claim);
  for (const rpc of reached) await checkChain(rpc);

  const facts: ChainFacts = { isLocal: firstBlock === 0, senderOf: (hash) => rpcs.use((rpc) => rpc.senderOf(hash)) };
  async function commit(reading: Reading): Promise<void> {
    const { logs, replacesFrom } = reading;
    const found: [key: Buffer, event: MemberEvent][] = [];
    for (const log of logs) {
      const event = await toMemberEvent(log, facts);
      if (event) found.push([joinBytes(EVENTS, uint32(Number(log.blockNumber)), uint32(log.logIndex)), event]);
    }
    await writer.run((tx) => {
      if (replacesFrom !== undefined) deleteRange(tx, { prefix: EVENTS, from: uint32(replacesFrom) });
      for (const [key, event] of found) tx.put(key, Buffer.from(JSON.stringify(event)));
      saveBlocks(tx, BLOCKS, reading);
    });
    if (replacesFrom !== undefined) members = storedMembers(db);
    else for (const [, event] of found) members.apply(event);
    if (found.length > 0 || replacesFrom !== undefined) onMembersChanged();
  }

  const lastRead = lastBlockRead(db);
  const watcher = new LogWatcher({
    ...WATCHING,
    rpcs,
    filter: LOG_FILTER,
    nextBlock: lastRead === undefined ? firstBlock : lastRead + 1,
    pollMs: options.pollMs ?? rpcs.pollMs(BLOCK_MS),
    commit,
    recentBlocks: () => recentBlocks(db, BLOCKS),
    checkChain,
    snapshots: options.snapshots,
    clock,
    logger,
  });
  // A stalled RPC still answers, so use the latest block's time. A local chain may be idle, so there use the time at
  // which the watcher was last up to date.
  const knownAt = (): number => (facts.isLocal ? watcher.status.currentAt : watcher.tipAt);
  return { watcher, members: () => members, knownAt };
}
