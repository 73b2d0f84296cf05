import { existsSync, mkdirSync, realpathSync, renameSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { noMeter, SetupError, type StartMeter } from "@lyman/common";
import { explainingFileErrors } from "@lyman/common/file-errors";
import { Database, DatabaseLockedError, swapFiles, withLockedFolder } from "@lyman/db";
import { DEFAULT_IDENTITY_FILE, type Identity, readIdentity, writeIdentity } from "@lyman/gossip/identity";
import { summariseDatabase } from "@lyman/storage";
import { checkDiskSpace, checksumFiles, totalBytes } from "./checksums.ts";
import { databaseFileName, type HubPaths, IDENTITY_FILE, type Manifest } from "./manifest.ts";
import { compareChecksums, compareSummary, openBackup, verifyBackup } from "./verify.ts";

interface RestoreOptions {
  /** Replaces an existing database without calling `confirm`. */
  force?: boolean;
  /** Rejects unless the user accepts the consequence. By default, an existing database is never replaced. */
  confirm?(consequence: string): Promise<void>;
  withIdentity?: boolean;
  startMeter?: StartMeter;
}

interface Restored {
  manifest: Manifest;
  /** The data directory's peer id after the restore. If it is absent, the hub creates an identity when it starts. */
  peerId?: string;
}

/**
 * Installs the backup's identity. The former identity may be the only copy of a key, so its file is kept under the name
 * that `lyman identity create` would give it.
 */
function adoptIdentity(dataDir: string, identity: Identity, former: Identity | undefined): void {
  if (former?.peerId === identity.peerId) return;
  const path = join(dataDir, DEFAULT_IDENTITY_FILE);
  if (former) renameSync(path, join(dataDir, `${former.peerId}_id.protobuf`));
  writeIdentity(path, identity);
}

function checkOutsideBackup(dir: string, { dataDir, databasePath }: HubPaths): void {
  const target = existsSync(databasePath) ? realpathSync(databasePath) : resolve(databasePath);
  if (`${target}${sep}`.startsWith(`${realpathSync(dir)}${sep}`))
    throw new SetupError(`${dataDir} is inside the backup: name another directory with --data-dir`);
}

export function restoreBackup(dir: string, location: HubPaths, options: RestoreOptions = {}): Promise<Restored> {
  const { dataDir, databasePath } = location;
  const { confirm = (consequence) => Promise.reject(new SetupError(consequence)), startMeter = noMeter } = options;

  async function stage(manifest: Manifest, staging: string): Promise<void> {
    const files = manifest.files.filter(databaseFileName);
    const jobs = files.map((file) => ({
      name: file.name,
      from: join(dir, file.name),
      to: join(staging, databaseFileName(file) as string),
    }));
    checkDiskSpace(staging, totalBytes(files), dataDir);
    compareChecksums(files, await checksumFiles("restoring", jobs, totalBytes(files), startMeter));
    await compareSummary(manifest, summariseDatabase(staging));
  }

  return explainingFileErrors(`restore into ${dataDir}`, async () => {
    const manifest = await openBackup(dir);
    checkOutsideBackup(dir, location);
    if (options.withIdentity && !manifest.files.some(({ name }) => name === IDENTITY_FILE))
      throw new SetupError("the backup holds no identity: leave out --with-identity");
    const identityPath = join(dataDir, DEFAULT_IDENTITY_FILE);
    const former = existsSync(identityPath) ? readIdentity(identityPath) : undefined;

    // Check the lock and ask the user first, because verifying a large backup is slow.
    const hadDatabase = Database.exists(databasePath);
    if (hadDatabase) {
      await withLockedFolder(databasePath, async () => {}).catch((error) => {
        if (!(error.cause instanceof DatabaseLockedError)) throw error;
        throw new SetupError(`a hub is running on ${dataDir}: stop it first`);
      });
      if (!options.force) await confirm(`this replaces the database in ${databasePath}, and all its data`);
    }
    await verifyBackup(dir, manifest, startMeter);
    const identity = options.withIdentity ? readIdentity(join(dir, IDENTITY_FILE)) : undefined;

    mkdirSync(databasePath, { recursive: true });
    await withLockedFolder(databasePath, async () => {
      if (!hadDatabase && !options.force && Database.exists(databasePath))
        throw new SetupError(`a database has appeared in ${databasePath} meanwhile, and nothing was changed`);
      await swapFiles(databasePath, (staging) => stage(manifest, staging));
      if (identity) adoptIdentity(dataDir, identity, former);
    });
    return { manifest, peerId: (identity ?? former)?.peerId };
  });
}
