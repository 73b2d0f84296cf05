// A running hub writes a file beside its database. Commands read it to find the hub and to authenticate as its owner.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const FILE_NAME = "running.json";

export interface Presence {
  peerId: string;
  /** host:port, as it can be dialled from this machine. */
  grpc: string;
  /** A URL, unless the HTTP server is off. */
  http?: string;
  hasTls: boolean;
  /** The authorization header that identifies the hub's owner. The hub generates a new value at each start. */
  authorization: string;
}

/** Writes the file, readable only by the hub's own user. Returns a function that removes it. */
export function writePresence(databasePath: string, presence: Presence): () => void {
  const path = join(databasePath, FILE_NAME);
  const remove = (): void => rmSync(path, { force: true });
  remove();
  writeFileSync(path, JSON.stringify(presence), { mode: 0o600, flag: "wx" });
  return remove;
}

/** The file is stale if the hub was killed. Throws if the file exists but this user may not read it. */
export function readPresence(databasePath: string): Presence | undefined {
  try {
    return JSON.parse(readFileSync(join(databasePath, FILE_NAME), "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EACCES") throw error;
    return undefined;
  }
}
