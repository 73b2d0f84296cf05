// Maintenance operations on the database of a stopped hub.

import { noMeter, SetupError, type StartMeter } from "@lyman/common";
import { Database, type OpenOptions } from "@lyman/db";
import type { FarcasterNetwork, OnChainEvent } from "@lyman/protocol";
import { TrieAudit } from "@lyman/trie";
import { ChainQueries } from "../identity/queries.ts";
import { MessageQueries } from "../messages/queries.ts";
import { isCurrentFormat, networkOf, type Purpose, purposeOf } from "../schema/format.ts";
import { readMeta } from "../schema/meta.ts";
import { TRIE_TABLES } from "./sync-ids.ts";

export function checkExists(path: string): void {
  if (!Database.exists(path)) throw new SetupError(`there is no database in ${path}`);
}

/** Opens the database for `work`, and closes it afterwards. Throws unless it is Lyman's, in the current format. */
export async function withStoppedDatabase<T>(
  path: string,
  options: OpenOptions,
  work: (db: Database, network: FarcasterNetwork) => Promise<T>,
): Promise<T> {
  checkExists(path);
  const db = await Database.open(path, options);
  try {
    const network = networkOf(db, path);
    if (network === undefined) throw new SetupError(`the database in ${path} has never been used by Lyman`);
    if (!isCurrentFormat(db))
      throw new SetupError(`the database in ${path} has an older format: start the hub once, which migrates it`);
    return await work(db, network);
  } finally {
    db.close();
  }
}

/** Reclaims the disk space of deleted and replaced entries now, without waiting for background compaction. */
export function compactDatabase(
  path: string,
  startMeter: StartMeter = noMeter,
): Promise<{ bytesBefore: number; bytesAfter: number }> {
  return withStoppedDatabase(path, { readOnly: false }, async (db) => {
    const bytesBefore = db.approximateBytes();
    // RocksDB reports no progress, so estimate it from the size of the new files.
    const [meter, oldFiles] = [startMeter("compacting", "bytes"), db.fileSizes()];
    const newBytes = (): number =>
      [...db.fileSizes()].reduce((sum, [name, size]) => sum + (oldFiles.has(name) ? 0 : size), 0);
    const timer = setInterval(() => meter.update(newBytes(), bytesBefore), 250);
    try {
      await db.compact();
    } finally {
      clearInterval(timer);
      meter.end();
    }
    return { bytesBefore, bytesAfter: db.approximateBytes() };
  });
}

/** Returns the database's purpose, and the fingerprint and first registration of its chain. A hub may be running. */
export async function inspectClaims(
  path: string,
): Promise<(Purpose & { chainFingerprint?: number; earlyEvent?: OnChainEvent }) | undefined> {
  if (!Database.exists(path)) return undefined;
  const db = await Database.open(path, { asSecondary: true });
  try {
    const purpose = purposeOf(db, path);
    const earlyEvent = purpose && new ChainQueries(db).registrationOfLowestFid();
    return purpose && { ...purpose, chainFingerprint: readMeta(db, "chainFingerprint"), earlyEvent };
  } finally {
    db.close();
  }
}

export interface DatabaseSummary {
  format: number;
  network: FarcasterNetwork;
  /** `rootHash` and `records` are absent if the trie needs a migration or a rebuild before it can be read. */
  rootHash?: string;
  /** The number of messages, chain events and fnames. */
  records?: number;
}

/** Works on any format up to the current one. */
export async function summariseDatabase(path: string): Promise<DatabaseSummary> {
  const db = await Database.open(path, { readOnly: true });
  try {
    const [format, network] = [readMeta(db, "format"), networkOf(db, path)];
    if (format === undefined || network === undefined)
      throw new SetupError("the database has never been used by Lyman");
    if (!isCurrentFormat(db) || readMeta(db, "isTrieUnfinished")) return { format, network };
    const { hash, count } = new TrieAudit(db, TRIE_TABLES).root();
    return { format, network, rootHash: hash.toString("hex"), records: count };
  } finally {
    db.close();
  }
}

export function withStoppedMessages<T>(path: string, work: (messages: MessageQueries) => Promise<T>): Promise<T> {
  return withStoppedDatabase(path, { readOnly: true }, (db) => work(new MessageQueries(db)));
}
