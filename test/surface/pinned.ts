import { readFileSync } from "node:fs";
import { join } from "node:path";

export const PINNED = readFileSync(join(import.meta.dirname, "pinned.txt"), "utf8")
  .trim()
  .split(/\r?\n/);
