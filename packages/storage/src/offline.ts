// Work on the database of a stopped hub.
import { Database } from "@lyman/db";
import { type FarcasterNetwork, SetupError } from "@lyman/protocol";
import { isCurrentFormat, networkOf } from "./format.ts";

/** Refuses a directory that holds no database of Lyman's. */
export async function withStoppedDatabase<T>(
  path: string,
  options: { readOnly: boolean },
  work: (db: Database, network: FarcasterNetwork) => Promise<T>,
): Promise<T> {
  if (!Database.exists(path)) throw new SetupError(`there is no database in ${path}`);
  const db = await Database.open(path, options);
  try {
    const network = networkOf(db, path);
    if (network === undefined) throw new SetupError(`the database in ${path} has never been used by Lyman`);
    if (!isCurrentFormat(db))
      throw new SetupError(`the database in ${path} has an older format: start the hub once, which migrates it`);
    return await work(db, network);
  } finally {
    db.close();
  }
}

/** Gives back at once the room of all that was deleted or replaced. */
export function compactDatabase(path: string): Promise<{ bytesBefore: number; bytesAfter: number }> {
  return withStoppedDatabase(path, { readOnly: false }, async (db) => {
    const bytesBefore = db.approximateBytes();
    await db.compact();
    return { bytesBefore, bytesAfter: db.approximateBytes() };
  });
}
