// A checkpoint is a consistent copy of an open database. It is kept inside the database's folder, so that RocksDB can
// hard-link files instead of copying them.
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import type { RocksDatabase } from "@harperfast/rocksdb-js";
import { messageOf } from "@lyman/common";
import { diskSpaceError } from "@lyman/common/disk-space";
import { type Checkpoint, HubError } from "@lyman/protocol";
import { dataFilesIn } from "./files.ts";

const CHECKPOINTS = "lyman.checkpoints";

export interface HeldCheckpoint extends Checkpoint {
  release(): void;
}

export function clearCheckpoints(path: string): void {
  rmSync(join(path, CHECKPOINTS), { recursive: true, force: true });
}

/** The checkpoint covers every column family, whichever family's handle is passed. */
export async function makeCheckpoint(handle: RocksDatabase, path: string): Promise<HeldCheckpoint> {
  const folder = join(CHECKPOINTS, randomUUID());
  const release = (): void => rmSync(join(path, folder), { recursive: true, force: true });
  try {
    // A checkpoint flushes the memtables, and RocksDB is slow to recover from a failed flush.
    const diskError = diskSpaceError(path, 0);
    if (diskError) throw new Error(diskError);
    await handle.createCheckpoint(join(path, folder));
    return { folder, files: dataFilesIn(join(path, folder)), release };
  } catch (cause) {
    release();
    const reason = `no checkpoint could be made: ${messageOf(cause)}. A stopped hub can be backed up without one`;
    throw new HubError("unavailable.storage_failure", reason, { cause });
  }
}
