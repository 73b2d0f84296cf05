import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type DatabaseSummary, summariseDatabase } from "@lyman/storage";
import { databaseFileName, type ListedFile } from "./manifest.ts";

/** Opens a backup's database through links, so that it sees only the listed files, and its lock stays out of the backup. */
export async function summariseBackup(dir: string, files: readonly ListedFile[]): Promise<DatabaseSummary> {
  const links = mkdtempSync(join(tmpdir(), "lyman-backup-"));
  try {
    for (const file of files) {
      const name = databaseFileName(file);
      if (name) symlinkSync(resolve(dir, file.name), join(links, name));
    }
    return await summariseDatabase(links);
  } finally {
    rmSync(links, { recursive: true, force: true });
  }
}
