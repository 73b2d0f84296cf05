import { closeSync, fsyncSync, openSync } from "node:fs";

/** Fsyncs a folder, so that the files created or renamed in it survive a power cut. */
export function syncFolder(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
