import { randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { INSTANCE_FILE } from "./files.ts";

/**
 * Returns an id that lasts until the database is deleted or replaced. It is a file and not a key, so that no backup
 * holds it. The caller must hold the folder's lock.
 */
export function instanceIdOf(path: string): string {
  const [file, fresh] = [join(path, INSTANCE_FILE), randomUUID()];
  try {
    const stored = readFileSync(file, "latin1");
    if (stored.length === fresh.length) return stored;
  } catch {
    // There is no id yet.
  }
  try {
    writeFileSync(file, fresh, { flush: true });
  } catch {
    // On a full disk the id lasts only for this run. A needless change of id loses nothing.
  }
  return fresh;
}
