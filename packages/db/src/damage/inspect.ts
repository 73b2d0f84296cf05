// Opening a damaged database for writing makes the damage worse. RocksDB starts an empty database if CURRENT is
// missing, stops replaying at a corrupt log record, and then deletes every file that it does not know. So we inspect
// the folder read-only first. To stay quick, the inspection reads the write-ahead logs, but checks only the sizes of
// the SST files.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Binding, closeFamilies, distinctFamilies, type Families, FROM_DISK, openFamilies } from "../binding.ts";
import { dataFilesIn, fileNumber, isLog, isTable, sizeOf } from "../folder/files.ts";
import { type Acknowledged, COMMIT_COUNT_KEY, decodeCommitCount, readAcknowledged } from "./commit-count.ts";
import { damageIn, type FileDamage } from "./errors.ts";
import { readCommits } from "./wal.ts";

/** The size of a blob file's header and footer, which the MANIFEST's `total_blob_bytes` leaves out. */
const BLOB_FRAME_BYTES = 30 + 32;

const damaged = (file: string, what: string): FileDamage => ({ file, reason: `${file} ${what}` });
const fileName = (number: number | string, extension: string): string =>
  `${String(number).padStart(6, "0")}.${extension}`;

/**
 * Whether the folder has a database, damaged or not. RocksDB writes an OPTIONS file as the last step of creating one. A
 * process that is killed before that step leaves files with no data, which do not count as a database.
 */
export function hasDatabase(path: string): boolean {
  const showsUse = (name: string): boolean =>
    name.startsWith("OPTIONS") || isTable(name) || (isLog(name) && sizeOf(path, name) > 0);
  return dataFilesIn(path).some(showsUse) || !!readAcknowledged(path)?.commits;
}

/** Returns the current MANIFEST's name, or the damage if CURRENT is corrupt or a required file is missing. */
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
  /** File name → size in bytes, for each SST file and blob file that the MANIFEST lists. */
  tables: Map<string, number>;
  /** The number of the oldest write-ahead log that is still needed. Older logs have been flushed to SST files. */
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

/** Checks that every commit is in the SST files or the write-ahead logs. If not, returns the file to blame. */
function checkHistory({ path, files, manifest, contents, acknowledged }: Folder): FileDamage[] {
  const { firstLogNumber } = contents;
  const lostCommits = Math.max(0, (acknowledged?.commits ?? 0) - contents.commits);
  const logs = files.filter((name) => isLog(name) && fileNumber(name) >= firstLogNumber);
  const holes: FileDamage[] = [];
  for (const _ of readCommits(path, logs, (hole) => holes.push({ ...hole, lostCommits })));
  if (holes.length > 0) return holes;

  // After a flush, the MANIFEST has the first log's exact number. After a restart it has only a lower bound, and the
  // first log is then the one that RocksDB created just before the MANIFEST.
  const [firstLog, lastLog] = [logs[0], logs.at(-1)];
  const hasFirstLog =
    !!firstLog && (fileNumber(firstLog) === firstLogNumber || fileNumber(firstLog) < fileNumber(manifest));
  // If there is no log at all, only the commit count file can show that the SST files hold every commit.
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

/** Finds SST and blob files that appeared after a clean close. After a crash, unlisted files are normal. */
function findStrayTables({ files, manifest, contents, acknowledged }: Folder): FileDamage[] {
  const lastFile = acknowledged?.lastFileAtClose ?? 0;
  // A newer MANIFEST means that the database has been opened since.
  if (fileNumber(manifest) > lastFile) return [];
  return files
    .filter((name) => isTable(name) && !contents.tables.has(name) && fileNumber(name) > lastFile)
    .map((name) => damaged(name, "is not part of this database, and a start would delete it: move it away"));
}

/** Converts RocksDB's failure to open the folder into the damage behind it. Rethrows any other error. */
export function explainOpenFailure(path: string, error: unknown): FileDamage {
  const manifest = findManifest(path);
  if (typeof manifest !== "string") return manifest;
  if (/persisted column family options/.test(String(error))) {
    const options = dataFilesIn(path).findLast((name) => name.startsWith("OPTIONS")) ?? "OPTIONS";
    return damaged(options, "is corrupt");
  }
  // An error that names no file is about the MANIFEST, unless it is about an SST file's properties.
  const damage = damageIn(error, /properties/.test(String(error)) ? "" : manifest);
  if (!damage) throw error;
  const isMissing = damage.file && !dataFilesIn(path).includes(damage.file);
  return isMissing ? damaged(damage.file, `is missing, or ${manifest} is cut short`) : damage;
}

/** Returns the damage that a quick, read-only check finds. No process may be writing to the database. */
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
