import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { startMeter } from "@lyman/cli/meters";
import { SetupError } from "@lyman/common";
import { verifyDatabase } from "@lyman/db";
import { type DatabaseSummary, summariseDatabase } from "@lyman/storage";
import { databaseFileName, type ListedFile } from "./manifest.ts";

/**
 * Reads every block of a backup's database, and rejects if one is corrupt. A checksum of a file shows only that it was
 * copied right. It opens the database through links, so that it sees only the listed files, and leaves no lock behind.
 */
export async function summariseBackup(dir: string, files: readonly ListedFile[]): Promise<DatabaseSummary> {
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
