import { join } from "node:path";
import { type Logger, SetupError, type Shutdown } from "@lyman/common";
import { Database, defaultTuning, instanceIdOf } from "@lyman/db";
import {
  DEFAULT_IDENTITY_FILE,
  type Identity,
  identityFromBase64,
  readIdentity,
  readOrCreateIdentity,
} from "@lyman/gossip/identity";
import { hash160 } from "@lyman/protocol";
import { Storage } from "@lyman/storage";
import type { HubConfig, HubSettings, StartOptions } from "./config/config.ts";
import { databasePath } from "./config/data-dir.ts";
import { probePorts } from "./config/ports.ts";

export function readNamedIdentity({ identityFile, identityB64 }: HubConfig): Identity | undefined {
  if (identityFile !== undefined) return readIdentity(identityFile);
  return identityB64 === undefined ? undefined : identityFromBase64(identityB64);
}

/** Opens the data directory. If the settings ask, deletes the database beforehand or rebuilds the trie afterwards. */
export async function openData(
  settings: HubSettings,
  logger: Logger,
  options: StartOptions,
  shutdown: Shutdown,
): Promise<{ storage: Storage; identity: Identity; eventLogId: string }> {
  const { clock = Date.now, signal, startMeter } = options;
  const { dataDir, network, upstream } = settings;
  const namedIdentity = readNamedIdentity(settings);
  const path = databasePath(settings);
  if (settings.resetDb) {
    // Check the ports first, so that a start that would fail on a port does not delete the data.
    const [failure] = (await probePorts(settings)).failures;
    if (failure) throw new SetupError(`${failure.reason}. Nothing was deleted.`);
    await Database.destroy(path);
    logger.warn({ path }, "deleted the database, as asked");
  }
  const defaults = defaultTuning();
  const tuning = {
    cacheMib: settings.dbCacheMib ?? defaults.cacheMib,
    backgroundJobs: settings.dbBackgroundJobs ?? defaults.backgroundJobs,
  };
  // The database comes first, because its lock guards the whole data directory.
  const storage = await Storage.open({
    path,
    network,
    isMirror: !!upstream,
    clock,
    logger,
    tuning,
    signal,
    startMeter,
  });
  shutdown.add(() => storage.close());
  if (settings.rebuildSyncTrie) await storage.rebuildTrie({ signal, startMeter });
  const identity = namedIdentity ?? (await readOrCreateIdentity(join(dataDir, DEFAULT_IDENTITY_FILE)));
  // The peer id is part of it, because a second hub may have begun as a copy of this one's folder.
  const eventLogId = hash160(Buffer.from(instanceIdOf(path) + identity.peerId)).toString("hex", 0, 12);
  return { storage, identity, eventLogId };
}
