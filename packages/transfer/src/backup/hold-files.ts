// Keeps a database's files still for as long as it takes to copy them.
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { Location } from "@lyman/cli/locate";
import { isUnanswered, type ReachedHub, reachOwnHub } from "@lyman/cli/reach-hub";
import { SetupError } from "@lyman/common";
import { DamagedDatabaseError, Database, dataFilesIn, inspectDatabase, withLockedFolder } from "@lyman/db";
import { hubService } from "@lyman/protocol";
import { Channel } from "@lyman/sdk";

export interface HeldFiles {
  folder: string;
  files: string[];
  /** Only if the hub is running. */
  peerId?: string;
}

type Work<T> = (held: HeldFiles) => Promise<T>;

async function withCheckpoint<T>(hub: ReachedHub, databasePath: string, work: Work<T>): Promise<T> {
  const { path, request, response } = hubService.holdCheckpoint;
  const channel = new Channel(hub.address, hub.options);
  const holding = new AbortController();
  let folder: string | undefined;
  try {
    const { replies } = await channel.openStream(path, request.encode({}), holding.signal);
    const checkpoint = response.decode((await replies[Symbol.asyncIterator]().next()).value);
    folder = join(databasePath, checkpoint.folder);
    return await work({ folder, files: checkpoint.files, peerId: hub.presence?.peerId });
  } catch (cause) {
    const { code, path: missing } = cause as NodeJS.ErrnoException;
    if (!isUnanswered(cause) && !(code === "ENOENT" && folder && missing?.startsWith(folder))) throw cause;
    throw new SetupError("the hub stopped during the backup, and none was made: run this again", { cause });
  } finally {
    holding.abort();
    channel.close();
    try {
      // The hub does the same, unless it has been killed.
      if (folder) rmSync(folder, { recursive: true, force: true });
    } catch {}
  }
}

/** A running hub makes a checkpoint. A stopped one is kept from starting. */
export async function withHeldFiles<T>(location: Location, work: Work<T>): Promise<T> {
  const { databasePath } = location;
  const hub = await reachOwnHub(location);
  hub?.client.close();
  if (hub) return withCheckpoint(hub, databasePath, work);
  if (!Database.exists(databasePath))
    throw new SetupError(`there is no database in ${databasePath}: name the hub's directory with --data-dir`);
  return withLockedFolder(databasePath, async () => {
    // The copy could not show this, because the count of acknowledged commits stays behind.
    const damage = await inspectDatabase(databasePath);
    if (damage.length > 0) throw new DamagedDatabaseError(databasePath, damage);
    return work({ folder: databasePath, files: dataFilesIn(databasePath) });
  });
}
