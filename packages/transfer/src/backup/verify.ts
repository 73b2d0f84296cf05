import { mkdtempSync, rmSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { messageOf, SetupError, type StartMeter } from "@lyman/common";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { verifyDatabase } from "@lyman/db";
import { type DatabaseSummary, summariseDatabase } from "@lyman/storage";
import { checksumFiles, totalBytes } from "./checksums.ts";
import { databaseFileName, type ListedFile, type Manifest, readManifest } from "./manifest.ts";

function damaged(reason: string): SetupError {
  return new SetupError(`the backup is damaged, and nothing was changed: ${reason}`);
}

/** Reads the manifest and does the quick checks: each listed file exists and has the listed size. */
export function openBackup(dir: string): Promise<Manifest> {
  return explainingFileErrors(`read the backup ${dir}`, async () => {
    const manifest = readManifest(dir);
    for (const { name, bytes } of manifest.files) {
      const stats = statSync(join(dir, name), { throwIfNoEntry: false });
      if (!stats?.isFile()) throw damaged(`${name} is missing`);
      if (stats.size !== bytes) throw damaged(`${name} has ${stats.size} bytes, and should have ${bytes}`);
    }
    return manifest;
  });
}

/** The two lists must be in the same order. */
export function compareChecksums(listed: readonly ListedFile[], found: readonly ListedFile[]): void {
  const wrong = listed.find(({ sha256 }, index) => sha256 !== found[index]?.sha256);
  if (wrong) throw damaged(`${wrong.name} does not match its checksum`);
}

export async function compareSummary(manifest: Manifest, reading: Promise<DatabaseSummary>): Promise<void> {
  const found = await reading.catch((error) => {
    throw error instanceof SetupError ? damaged(messageOf(error.cause ?? error)) : error;
  });
  // Compare only the fields that were read, because the root of an older format cannot be read before its migration.
  for (const field of Object.keys(found) as (keyof DatabaseSummary)[]) {
    if (found[field] !== manifest[field])
      throw damaged(`its ${field} is ${found[field]}, and the manifest says ${manifest[field]}`);
  }
}

/**
 * Reads every block of a backup's database, and rejects if one is corrupt. A file's checksum proves only that it was
 * copied correctly. The database is opened through symlinks, so RocksDB sees only the listed files and leaves no lock.
 */
export async function summariseBackup(
  dir: string,
  files: readonly ListedFile[],
  startMeter: StartMeter,
): Promise<DatabaseSummary> {
  const links = mkdtempSync(join(tmpdir(), "lyman-backup-"));
  try {
    for (const file of files) {
      const name = databaseFileName(file);
      if (name) symlinkSync(resolve(dir, file.name), join(links, name));
    }
    const [damage] = await verifyDatabase(links, startMeter);
    if (damage) throw new SetupError(damage.reason);
    return await summariseDatabase(links);
  } finally {
    rmSync(links, { recursive: true, force: true });
  }
}

/** Checks every checksum and database block, without writing to the backup. */
export function verifyBackup(dir: string, manifest: Manifest, startMeter: StartMeter): Promise<void> {
  return explainingFileErrors(`read the backup ${dir}`, async () => {
    const { files } = manifest;
    const jobs = files.map(({ name }) => ({ name, from: join(dir, name) }));
    compareChecksums(files, await checksumFiles("checking the backup", jobs, totalBytes(files), startMeter));
    await compareSummary(manifest, summariseBackup(dir, files, startMeter));
  });
}
