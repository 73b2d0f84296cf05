import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { messageOf, noMeter, SetupError, type StartMeter } from "@lyman/common";
import { checkNewDirectory, createAtomically } from "@lyman/common/create-atomically";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { VERSION } from "@lyman/common/install";
import { syncFolder } from "@lyman/common/sync-folder";
import { DEFAULT_IDENTITY_FILE, readIdentity } from "@lyman/gossip/identity";
import { checkDiskSpace, checksumFiles, type FileJob, totalBytes } from "./checksums.ts";
import { type HeldFiles, type RunningHub, withHeldFiles } from "./hold-files.ts";
import {
  BACKUP_LAYOUT,
  DATABASE_FOLDER,
  type HubPaths,
  IDENTITY_FILE,
  type Manifest,
  writeManifest,
} from "./manifest.ts";
import { summariseBackup } from "./verify.ts";

interface BackupOptions {
  /** Required if a hub is running on the data directory. */
  runningHub?: RunningHub;
  withIdentity?: boolean;
  startMeter?: StartMeter;
}

/** Finds the data directory's identity file. Returns undefined if the running hub uses a different identity. */
function findIdentity(dataDir: string, runningPeerId?: string): { path: string; peerId: string } | undefined {
  const path = join(dataDir, DEFAULT_IDENTITY_FILE);
  const peerId = existsSync(path) ? readIdentity(path).peerId : undefined;
  return peerId && peerId === (runningPeerId ?? peerId) ? { path, peerId } : undefined;
}

export function takeBackup(location: HubPaths, dir: string, options: BackupOptions = {}): Promise<Manifest> {
  const { runningHub, withIdentity = true, startMeter = noMeter } = options;
  async function fill(partial: string, held: HeldFiles): Promise<Manifest> {
    const createdAt = new Date().toISOString();
    const identity = withIdentity ? findIdentity(location.dataDir, runningHub?.peerId) : undefined;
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

    const files = await checksumFiles("backing up", jobs, total, startMeter);
    // The summary is read from the copy, so the root matches what was copied and every copied block is verified.
    const summary = await summariseBackup(partial, files, startMeter).catch((error) => {
      if (!(error instanceof SetupError)) throw error;
      const reason = messageOf(error.cause ?? error);
      throw new SetupError(
        `the copy cannot be read, so no backup was made: ${reason}. Check the hub with lyman db check`,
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
    return withHeldFiles(location.databasePath, runningHub, (held) => {
      mkdirSync(dirname(path), { recursive: true });
      return createAtomically(path, (partial) => fill(partial, held));
    });
  });
}
