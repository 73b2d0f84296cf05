// Opened for writing, RocksDB makes damage worse. Without CURRENT it starts an empty database, it stops replaying at a
// corrupt log record, and then it deletes every file that it does not know. So a folder is first looked at read-only.
// That reads the logs, whose size is bounded, but of the tables only the sizes.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Binding, closeFamilies, distinctFamilies, type Families, FROM_DISK, openFamilies } from "../binding.ts";
import { dataFilesIn, fileNumber, isLog, isTable, sizeOf } from "../folder/files.ts";
import { type Acknowledged, COMMIT_COUNT_KEY, decodeCommitCount, readAcknowledged } from "./commit-count.ts";
import { damageIn, type FileDamage } from "./errors.ts";
import { readCommits } from "./wal.ts";

/** A blob file has a header and a footer beside its blobs. */
const BLOB_FRAME_BYTES = 30 + 32;

const damaged = (file: string, what: string): FileDamage => ({ file, reason: `${file} ${what}` });
const fileName = (number: number | string, extension: string): string =>
  `${String(number).padStart(6, "0")}.${extension}`;

/**
 * Whether the folder has a database, sound or not. RocksDB writes an OPTIONS file as the last step of creating one.
 * What a kill leaves before that step holds no data, and counts as no database.
 */
export function hasDatabase(path: string): boolean {
  const showsUse = (name: string): boolean =>
    name.startsWith("OPTIONS") || isTable(name) || (isLog(name) && sizeOf(path, name) > 0);
  return dataFilesIn(path).some(showsUse) || !!readAcknowledged(path)?.commits;
}

/** The name of the MANIFEST in use, or what keeps RocksDB from finding it or its options. */
function findManifest(path: string): string | FileDamage {
  const files = dataFilesIn(path);
  if (!files.includes("CURRENT")) return damaged("CURRENT", "is missing");
  const manifest = /^(MANIFEST-\d+)\n$/.exec(readFileSync(join(path, "CURRENT"), "latin1"))?.[1];
  if (!manifest) return damaged("CURRENT", "is corrupt");
  if (!files.includes(manifest)) return damaged(manifest, "is missing, or CURRENT names the wrong file");
  return files.some((name) => name.startsWith("OPTIONS")) ? manifest : damaged("OPTIONS", "is missing");
}

/** What the database would hold if it were opened. */
interface Contents {
  commits: number;
  /** Name → bytes, as the MANIFEST lists them. */
  tables: Map<string, number>;
  /** Older logs have been flushed into tables. */
  firstLogNumber: number;
}

function readContents(families: Families): Contents {
  const tables = new Map<string, number>();
  for (const family of distinctFamilies(families)) {
    const listing = family.getDBProperty("rocksdb.sstables") ?? "";
    for (const [, number = "", bytes] of listing.matchAll(/^ (\d+):(\d+)\[/gm))
      tables.set(fileName(number, "sst"), Number(bytes));
    for (const [, number = "", bytes] of listing.matchAll(/^blob_file_number: (\d+) .*?total_blob_bytes: (\d+)/gm))
      tables.set(fileName(number, "blob"), Number(bytes) + BLOB_FRAME_BYTES);
  }
  return {
    commits: decodeCommitCount(families.main.getBinarySync(COMMIT_COUNT_KEY) as Buffer | undefined),
    tables,
    firstLogNumber: families.main.getDBIntProperty("rocksdb.min-log-number-to-keep") ?? 0,
  };
}

interface Folder {
  path: string;
  files: string[];
  manifest: string;
  contents: Contents;
  acknowledged: Acknowledged | undefined;
}

function checkTables({ path, files, contents }: Folder): FileDamage[] {
  const present = new Set(files);
  return [...contents.tables].flatMap(([name, bytes]) => {
    if (!present.has(name)) return damaged(name, "is missing");
    const found = sizeOf(path, name);
    return found === bytes ? [] : damaged(name, `has ${found} bytes, and should have ${bytes}`);
  });
}

/** Finds the file to blame if some commit is in neither the tables nor the logs. */
function checkHistory({ path, files, manifest, contents, acknowledged }: Folder): FileDamage[] {
  const { firstLogNumber } = contents;
  const lostCommits = Math.max(0, (acknowledged?.commits ?? 0) - contents.commits);
  const logs = files.filter((name) => isLog(name) && fileNumber(name) >= firstLogNumber);
  const holes: FileDamage[] = [];
  for (const _ of readCommits(path, logs, (hole) => holes.push({ ...hole, lostCommits })));
  if (holes.length > 0) return holes;

  // After a flush the MANIFEST names the first log exactly. After a start it gives only a lower bound, and the first
  // log is then the one that RocksDB made just before the MANIFEST.
  const [firstLog, lastLog] = [logs[0], logs.at(-1)];
  const hasFirstLog =
    !!firstLog && (fileNumber(firstLog) === firstLogNumber || fileNumber(firstLog) < fileNumber(manifest));
  // With no log at all, the count of commits shows whether the tables hold everything.
  if (lostCommits === 0 && (hasFirstLog || (!firstLog && acknowledged))) return [];

  const unlisted = files.findLast((name) => isTable(name) && !contents.tables.has(name));
  const blamed =
    hasFirstLog && lastLog
      ? damaged(lastLog, "is cut short or corrupt at its end, or the log after it is missing")
      : unlisted
        ? damaged(manifest, `is cut short: it does not list ${unlisted}`)
        : damaged(
            fileName(Math.max(firstLogNumber, fileNumber(manifest) - 1), "log"),
            `or a later write-ahead log is missing, or ${manifest} is cut short`,
          );
  return [{ ...blamed, lostCommits }];
}

/** A crash leaves unlisted tables behind, from a flush or a compaction that it interrupted. A clean close does not. */
function findStrayTables({ files, manifest, contents, acknowledged }: Folder): FileDamage[] {
  const lastFile = acknowledged?.lastFileAtClose ?? 0;
  // A newer MANIFEST means that the database has been opened since.
  if (fileNumber(manifest) > lastFile) return [];
  return files
    .filter((name) => isTable(name) && !contents.tables.has(name) && fileNumber(name) > lastFile)
    .map((name) => damaged(name, "is not part of this database, and a start would delete it: move it away"));
}

/** What RocksDB said when it could not open the folder. Throws the error on if it tells of no damage. */
export function explainOpenFailure(path: string, error: unknown): FileDamage {
  const manifest = findManifest(path);
  if (typeof manifest !== "string") return manifest;
  if (/persisted column family options/.test(String(error))) {
    const options = dataFilesIn(path).findLast((name) => name.startsWith("OPTIONS")) ?? "OPTIONS";
    return damaged(options, "is corrupt");
  }
  // Of a table's errors, only those about its properties lack the table's name.
  const damage = damageIn(error, /properties/.test(String(error)) ? "" : manifest);
  if (!damage) throw error;
  const isMissing = damage.file && !dataFilesIn(path).includes(damage.file);
  return isMissing ? damaged(damage.file, `is missing, or ${manifest} is cut short`) : damage;
}

/** For a database that nobody is writing. It changes no file. */
export function inspectFolder(binding: Binding, path: string): FileDamage[] {
  const manifest = findManifest(path);
  if (typeof manifest !== "string") return [manifest];
  let contents: Contents;
  try {
    const families = openFamilies(binding, path, FROM_DISK);
    try {
      contents = readContents(families);
    } finally {
      closeFamilies(families);
    }
  } catch (error) {
    return [explainOpenFailure(path, error)];
  }
  const folder = { path, files: dataFilesIn(path), manifest, contents, acknowledged: readAcknowledged(path) };
  return [checkTables, checkHistory, findStrayTables].flatMap((check) => check(folder));
}
