import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Database } from "@lyman/db/internal/database.ts";
import { Writer } from "@lyman/db/internal/writer.ts";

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

export const ACCIDENTS = ["deleted", "truncated", "zeroed", "flipped"] as const;

/** @param share Where in the file it happens, from 0 to 1. Zeroing takes the 4 KiB page there, as a disk would. */
export function damageFile(file: string, accident: (typeof ACCIDENTS)[number], share = 0.5): void {
  const bytes = readFileSync(file);
  const at = Math.min(Math.floor(bytes.length * share), Math.max(0, bytes.length - 1));
  const page = at - (at % 4096);
  if (accident === "zeroed") bytes.fill(0, page, Math.min(page + 4096, bytes.length));
  if (accident === "flipped" && bytes.length > 0) bytes.writeUInt8(bytes.readUInt8(at) ^ 0xff, at);
  if (accident === "deleted") rmSync(file);
  else writeFileSync(file, accident === "truncated" ? bytes.subarray(0, at) : bytes);
}

/** The largest of the folder's files whose names match. */
export function largestFile(dir: string, pattern: RegExp): string {
  const sizeOf = (name: string): number => statSync(join(dir, name)).size;
  const [name] = readdirSync(dir)
    .filter((each) => pattern.test(each))
    .sort((a, b) => sizeOf(b) - sizeOf(a));
  if (!name) throw new Error(`no file in ${dir} matches ${pattern}`);
  return name;
}

/** Path → hash, of every file beneath a folder. The lock's file is left out, because taking the lock creates it. */
export function fingerprints(dir: string): Record<string, string> {
  const names = readdirSync(dir, { recursive: true, encoding: "utf8" });
  const files = names.filter((name) => !name.endsWith("lyman.lock") && statSync(join(dir, name)).isFile());
  const hashOf = (name: string): string =>
    createHash("sha256")
      .update(readFileSync(join(dir, name)))
      .digest("hex");
  return Object.fromEntries(files.map((name) => [name, hashOf(name)]));
}
