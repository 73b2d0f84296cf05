// Swaps a database's files for others. The new ones wait in a subfolder, whose name says how far the swap has got,
// and each step can be done again after a crash. All of it needs the folder's lock.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { syncFolder } from "@lyman/common/sync-folder";
import { dataFilesIn, deleteFiles } from "./files.ts";

/** Not whole yet. The old files count. */
const STAGED = "lyman.staged";
/** From here on the new files count, and the old ones are being deleted. */
const CHOSEN = "lyman.chosen";
const MOVING_IN = "lyman.moving-in";

/** Then the folder has a database, whatever its own files look like. */
export function isMidSwap(path: string): boolean {
  return [CHOSEN, MOVING_IN].some((name) => existsSync(join(path, name)));
}

function advance(path: string, from: string, to: string): void {
  syncFolder(path);
  renameSync(join(path, from), join(path, to));
  syncFolder(path);
}

/** Finishes a swap, or drops one that had not got far enough. */
export function finishSwap(path: string): void {
  rmSync(join(path, STAGED), { recursive: true, force: true });
  if (existsSync(join(path, CHOSEN))) {
    deleteFiles(path);
    advance(path, CHOSEN, MOVING_IN);
  }
  const movingIn = join(path, MOVING_IN);
  if (!existsSync(movingIn)) return;
  for (const name of dataFilesIn(movingIn)) renameSync(join(movingIn, name), join(path, name));
  syncFolder(path);
  rmSync(movingIn, { recursive: true });
}

/** @param fill Puts synced files in an empty folder. If it throws, the old database stays. */
export async function swapFiles(path: string, fill: (staging: string) => Promise<void>): Promise<void> {
  const staging = join(path, STAGED);
  mkdirSync(staging);
  try {
    await fill(staging);
    syncFolder(staging);
    advance(path, STAGED, CHOSEN);
  } finally {
    finishSwap(path);
  }
}
