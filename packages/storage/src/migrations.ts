// Each migration goes in short commits, and can start over wherever it was cut short.
import { clearTable, type Database, visitTable, Writer } from "@lyman/db";
import { type Logger, readUint64 } from "@lyman/protocol";
import { Trie } from "@lyman/trie";
import { writeEvents } from "./event-pages.ts";
import { metaKey, readMeta, writeMeta } from "./meta.ts";
import { TRIE_TABLES } from "./sync-ids.ts";
import { RetiredTable } from "./tables.ts";

async function packEventsAndIds(db: Database, writer: Writer): Promise<void> {
  await visitTable(writer, RetiredTable.Events, (tx, { key, value }) => {
    writeEvents(tx, readUint64(key, 1), [value]);
    tx.delete(key);
  });
  const trie = new Trie(db, writer, TRIE_TABLES);
  await visitTable(writer, RetiredTable.TrieIds, (tx, { key }) => {
    trie.insert(key.subarray(1));
    tx.delete(key);
  });
  await clearTable(writer, RetiredTable.TrieNodes);
  await clearTable(writer, RetiredTable.TrieJournal);
}

/** The first leads from format 1 to 2. */
const MIGRATIONS = [packEventsAndIds];

export const FORMAT_VERSION = MIGRATIONS.length + 1;

/** The format is raised before its migration starts, so that an older Lyman never opens a half-migrated database. */
export async function migrate(db: Database, logger: Logger): Promise<void> {
  const format = readMeta(db, "migratingFrom") ?? readMeta(db, "format") ?? FORMAT_VERSION;
  for (const [index, migration] of MIGRATIONS.entries()) {
    const [from, to] = [index + 1, index + 2];
    if (from < format) continue;
    logger.info({ from, to }, "migrating the database; a stop now does no harm");
    const writer = new Writer(db, logger);
    await writer.run((tx) => {
      writeMeta(tx, "migratingFrom", from);
      writeMeta(tx, "format", to);
    });
    await migration(db, writer);
    await writer.run((tx) => tx.delete(metaKey("migratingFrom")));
  }
}
