// Keeps a database's files from changing while they are copied.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "@lyman/common";
import { DamagedDatabaseError, Database, dataFilesIn, inspectDatabase, withLockedFolder } from "@lyman/db";
import { hubService } from "@lyman/protocol";
import { Channel, type ChannelOptions } from "@lyman/sdk";
import { hasCode } from "../hub-calls.ts";

/** A hub that is running on the data directory. `options` must hold its owner's credentials. */
export interface RunningHub {
  address: string;
  options: ChannelOptions;
  peerId?: string;
}

export interface HeldFiles {
  folder: string;
  files: string[];
}

type Work<T> = (held: HeldFiles) => Promise<T>;

async function withCheckpoint<T>(hub: RunningHub, databasePath: string, work: Work<T>): Promise<T> {
  const { path, request, response } = hubService.holdCheckpoint;
  const channel = new Channel(hub.address, hub.options);
  const holding = new AbortController();
  let folder: string | undefined;
  try {
    const { replies } = await channel.openStream(path, request.encode({}), holding.signal);
    const checkpoint = response.decode((await replies[Symbol.asyncIterator]().next()).value);
    folder = join(databasePath, checkpoint.folder);
    return await work({ folder, files: checkpoint.files });
  } catch (cause) {
    const { code, path: missing } = cause as NodeJS.ErrnoException;
    const isCheckpointGone = code === "ENOENT" && folder && missing?.startsWith(folder);
    if (!hasCode(cause, "unavailable.network_failure") && !isCheckpointGone) throw cause;
    throw new SetupError("the hub stopped during the backup, and none was made: run this again", { cause });
  } finally {
    holding.abort();
    channel.close();
    try {
      // The hub deletes the checkpoint too, but cannot if it has been killed.
      if (folder) rmSync(folder, { recursive: true, force: true });
    } catch {}
  }
}

/** Asks a running hub for a checkpoint. For a stopped hub, locks the folder so that the hub cannot start. */
export async function withHeldFiles<T>(databasePath: string, hub: RunningHub | undefined, work: Work<T>): Promise<T> {
  if (hub) return withCheckpoint(hub, databasePath, work);
  if (!Database.exists(databasePath))
    throw new SetupError(`there is no database in ${databasePath}: name the hub's directory with --data-dir`);
  return withLockedFolder(databasePath, async () => {
    // Lost commits can be detected only here, because the count of acknowledged commits is not part of the copy.
    const damage = await inspectDatabase(databasePath);
    if (damage.length > 0) throw new DamagedDatabaseError(databasePath, damage);
    return work({ folder: databasePath, files: dataFilesIn(databasePath) });
  });
}
