// A running network loads chunks and workers from dist/ as it needs them. So the bundle is built in another folder,
// where esbuild and Turbo may delete and rewrite it, and only the files that differ are copied to dist/.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const root = join(import.meta.dirname, "..");
export const DIST_DIR = join(root, "dist");
export const BUNDLE_DIR = join(root, "generated/bundle");
/** Lists the files of the current bundle. Turbo restores a cached bundle without deleting the files of another. */
const MANIFEST = join(BUNDLE_DIR, "manifest.json");

function filesIn(dir) {
  return readdirSync(dir, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => relative(dir, join(entry.parentPath, entry.name)));
}

const bundledFiles = () => JSON.parse(readFileSync(MANIFEST, "utf8"));

/** @param entryFiles Listed last so that they are copied last: an entry point must not appear before its chunks. */
export function writeManifest(entryFiles) {
  const others = filesIn(BUNDLE_DIR).filter((file) => !entryFiles.includes(file));
  writeFileSync(MANIFEST, JSON.stringify([...others, ...entryFiles]));
}

/** Replaces each changed file atomically. The chunks of earlier builds stay, for a network that still runs one. */
export function updateDist() {
  for (const file of bundledFiles()) {
    const [bytes, target] = [readFileSync(join(BUNDLE_DIR, file)), join(DIST_DIR, file)];
    if (existsSync(target) && bytes.equals(readFileSync(target))) continue;
    const partial = `${target}.${process.pid}.partial`;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(partial, bytes);
    renameSync(partial, target);
  }
}

/** Deletes from dist/ every file that is not part of the current bundle. */
export function deleteStaleFiles() {
  const current = new Set(bundledFiles());
  for (const file of filesIn(DIST_DIR)) if (!current.has(file)) rmSync(join(DIST_DIR, file));
}
