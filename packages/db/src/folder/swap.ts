// Replaces a database's files. The new files wait in a subfolder whose name records how far the swap has got, and each
// step can be repeated after a crash. The caller must hold the folder's lock.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { syncFolder } from "@lyman/common/sync-folder";
import { dataFilesIn, deleteFiles } from "./files.ts";

/** The new files are incomplete, so the old ones are still the database. */
const STAGED = "lyman.staged";
/** The new files are now the database, and the old ones are being deleted. */
const CHOSEN = "lyman.chosen";
const MOVING_IN = "lyman.moving-in";

/** During a swap the folder has a database, even if its top-level files are missing. */
export function isMidSwap(path: string): boolean {
  return [CHOSEN, MOVING_IN].some((name) => existsSync(join(path, name)));
}

function advance(path: string, from: string, to: string): void {
  syncFolder(path);
  renameSync(join(path, from), join(path, to));
  syncFolder(path);
}

/** Finishes a swap, or discards one whose new files were incomplete. */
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

/** @param fill Writes and fsyncs the new files in the empty folder `staging`. If it throws, the old files stay. */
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
