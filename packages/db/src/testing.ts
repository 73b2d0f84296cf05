import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Database } from "./database.ts";
import { Writer } from "./writer.ts";

/** Runs `work` with an empty directory, which is gone afterwards. */
export async function withTempDir<T>(work: (dir: string) => Promise<T>): Promise<T> {
  const dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  try {
    return await work(dir);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/** Runs `work` with an empty database, which is gone afterwards. */
export function withDatabase<T>(work: (db: Database, writer: Writer) => Promise<T>): Promise<T> {
  return withTempDir(async (dir) => {
    const db = await Database.open(dir);
    const writer = new Writer(db);
    try {
      return await work(db, writer);
    } finally {
      await writer.close();
      db.close();
    }
  });
}
