// A running hub leaves a note beside its database. Commands find it by that, and prove with it that they are its owner's.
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
  /** The value of an authorization header. It is new at each start. */
  authorization: string;
}

/** Returns what takes the note away. Only the hub's own user can read it. */
export function writePresence(databasePath: string, presence: Presence): () => void {
  const path = join(databasePath, FILE_NAME);
  const remove = (): void => rmSync(path, { force: true });
  remove();
  writeFileSync(path, JSON.stringify(presence), { mode: 0o600, flag: "wx" });
  return remove;
}

/** A hub that was killed has left its note behind. Throws if there is one that this user may not read. */
export function readPresence(databasePath: string): Presence | undefined {
  try {
    return JSON.parse(readFileSync(join(databasePath, FILE_NAME), "utf8"));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EACCES") throw error;
    return undefined;
  }
}
