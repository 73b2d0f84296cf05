import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Location } from "@lyman/cli/locate";
import { messageOf, SetupError } from "@lyman/common";
import { createAtomically, checkNewDirectory } from "@lyman/common/create-atomically";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { VERSION } from "@lyman/common/install";
import { syncFolder } from "@lyman/common/sync-folder";
import { DEFAULT_IDENTITY_FILE, readIdentity } from "@lyman/gossip/identity";
import { checkDiskSpace, checksumFiles, type FileJob, totalBytes } from "./checksums.ts";
import { type HeldFiles, withHeldFiles } from "./hold-files.ts";
import { BACKUP_LAYOUT, DATABASE_FOLDER, IDENTITY_FILE, type Manifest, writeManifest } from "./manifest.ts";
import { summariseBackup } from "./summarise.ts";

/** The data directory's, unless the running hub has been given another. */
function findIdentity(
  dataDir: string,
  runningPeerId: string | undefined,
): { path: string; peerId: string } | undefined {
  const path = join(dataDir, DEFAULT_IDENTITY_FILE);
  const peerId = existsSync(path) ? readIdentity(path).peerId : undefined;
  return peerId && peerId === (runningPeerId ?? peerId) ? { path, peerId } : undefined;
}

export function takeBackup(location: Location, dir: string, { withIdentity = true } = {}): Promise<Manifest> {
  async function fill(partial: string, held: HeldFiles): Promise<Manifest> {
    const createdAt = new Date().toISOString();
    const identity = withIdentity ? findIdentity(location.dataDir, held.peerId) : undefined;
    const jobs: FileJob[] = held.files.map((file) => ({
      name: `${DATABASE_FOLDER}/${file}`,
      from: join(held.folder, file),
      to: join(partial, DATABASE_FOLDER, file),
    }));
    if (identity)
      jobs.push({ name: IDENTITY_FILE, from: identity.path, to: join(partial, IDENTITY_FILE), mode: 0o600 });
    const total = totalBytes(jobs.map(({ from }) => ({ bytes: statSync(from).size })));
    mkdirSync(join(partial, DATABASE_FOLDER), { recursive: true });
    checkDiskSpace(partial, total, dir);

    const files = await checksumFiles("backing up", jobs, total);
    // Read from the copy, so it is the root of what was copied, and shows that every block of the copy is sound.
    const summary = await summariseBackup(partial, files).catch((error) => {
      if (!(error instanceof SetupError)) throw error;
      const remedy = "Check the hub with lyman db check";
      throw new SetupError(
        `the copy cannot be read, so no backup was made: ${messageOf(error.cause ?? error)}. ${remedy}`,
      );
    });
    const manifest = {
      lymanBackup: BACKUP_LAYOUT,
      lymanVersion: VERSION,
      createdAt,
      ...summary,
      peerId: identity?.peerId,
      files,
    };
    writeManifest(partial, manifest);
    for (const folder of [join(partial, DATABASE_FOLDER), partial]) syncFolder(folder);
    return manifest;
  }

  return explainingFileErrors(`back up to ${dir}`, async () => {
    const path = checkNewDirectory(dir, "a backup");
    return withHeldFiles(location, (held) => {
      mkdirSync(dirname(path), { recursive: true });
      return createAtomically(path, (partial) => fill(partial, held));
    });
  });
}
