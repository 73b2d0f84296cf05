import { closeSync, fsyncSync, openSync } from "node:fs";

/** Makes the creation and renaming of its entries safe from a power cut. */
export function syncFolder(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
