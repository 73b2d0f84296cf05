// Each migration runs in short commits, and must be safe to run again after an interruption at any point.

import { type Logger, readUint64 } from "@lyman/common";
import { type Database, Writer } from "@lyman/db";
import { writeEvents } from "../events/event-pages.ts";
import { LongJob, type LongJobOptions } from "../jobs/long-job.ts";
import { FORMAT_VERSION } from "../schema/format.ts";
import { metaKey, readMeta, writeMeta } from "../schema/meta.ts";
import { RetiredTable } from "../schema/tables.ts";
import { replaceTrie } from "./whole-database.ts";

/**
 * Migrates format 1 to 2. Each old event gets its own page, because ids within a page must be consecutive and the old
 * ids may not be. These pages are soon trimmed anyway.
 */
async function toPagesAndBuckets(job: LongJob): Promise<void> {
  await job.visit("moving events into pages", [RetiredTable.Events], (tx, { key, value }) => {
    writeEvents(tx, readUint64(key, 1), [value]);
    tx.delete(key);
  });
  await job.clear("dropping the old trie", [RetiredTable.TrieIds, RetiredTable.TrieNodes, RetiredTable.TrieJournal]);
  await replaceTrie(job.db, job.options);
}

/** The entry at index i migrates format i + 1 to i + 2. The last one must reach `FORMAT_VERSION`. */
const MIGRATIONS = [toPagesAndBuckets];

/** The format is raised before its migration starts, so that an older Lyman never opens a half-migrated database. */
export async function migrate(db: Database, logger: Logger, options?: LongJobOptions): Promise<void> {
  const format = readMeta(db, "migratingFrom") ?? readMeta(db, "format") ?? FORMAT_VERSION;
  for (const [index, migration] of MIGRATIONS.entries()) {
    const [from, to] = [index + 1, index + 2];
    if (from < format) continue;
    logger.info({ from, to }, "migrating the database; if interrupted, the migration resumes at the next start");
    const writer = new Writer(db, logger);
    await writer.run((tx) => {
      writeMeta(tx, "migratingFrom", from);
      writeMeta(tx, "format", to);
    });
    await migration(new LongJob(db, writer, options));
    await writer.run((tx) => tx.delete(metaKey("migratingFrom")));
  }
}
