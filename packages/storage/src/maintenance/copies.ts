// What backups and exports read from a database that no hub is using.

import { SetupError } from "@lyman/common";
import { Database } from "@lyman/db";
import type { FarcasterNetwork } from "@lyman/protocol";
import { TrieAudit } from "@lyman/trie";
import { MessageQueries } from "../messages/queries.ts";
import { isCurrentFormat, networkOf } from "../schema/format.ts";
import { readMeta } from "../schema/meta.ts";
import { withStoppedDatabase } from "./offline.ts";
import { TRIE_TABLES } from "./sync-ids.ts";

export interface DatabaseSummary {
  format: number;
  network: FarcasterNetwork;
  /** Both are absent if the trie can only be read after a migration or a repair. */
  rootHash?: string;
  /** Messages, chain events and fnames. */
  records?: number;
}

/** Of any format up to the present one. */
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
