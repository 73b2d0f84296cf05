import { statSync } from "node:fs";
import { join } from "node:path";
import { messageOf, SetupError } from "@lyman/common";
import { explainingFileErrors } from "@lyman/common/file-errors";
import type { DatabaseSummary } from "@lyman/storage";
import { checksumFiles, totalBytes } from "./checksums.ts";
import { type ListedFile, type Manifest, readManifest } from "./manifest.ts";
import { summariseBackup } from "./summarise.ts";

function damaged(reason: string): SetupError {
  return new SetupError(`the backup is damaged, and nothing was changed: ${reason}`);
}

/** The checks that take no time. */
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

/** Both in the same order. */
export function compareChecksums(listed: readonly ListedFile[], found: readonly ListedFile[]): void {
  const wrong = listed.find(({ sha256 }, index) => sha256 !== found[index]?.sha256);
  if (wrong) throw damaged(`${wrong.name} does not match its checksum`);
}

export async function compareSummary(manifest: Manifest, reading: Promise<DatabaseSummary>): Promise<void> {
  const found = await reading.catch((error) => {
    throw error instanceof SetupError ? damaged(messageOf(error.cause ?? error)) : error;
  });
  // Only what was found: the root of an older format cannot be read before its migration.
  for (const field of Object.keys(found) as (keyof DatabaseSummary)[]) {
    if (found[field] !== manifest[field])
      throw damaged(`its ${field} is ${found[field]}, and the manifest says ${manifest[field]}`);
  }
}

/** Reads every byte, and writes none to the backup. */
export function verifyBackup(dir: string, manifest: Manifest): Promise<void> {
  return explainingFileErrors(`read the backup ${dir}`, async () => {
    const { files } = manifest;
    const jobs = files.map(({ name }) => ({ name, from: join(dir, name) }));
    compareChecksums(files, await checksumFiles("checking the backup", jobs, totalBytes(files)));
    await compareSummary(manifest, summariseBackup(dir, files));
  });
}
