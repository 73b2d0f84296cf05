import { renameSync, rmSync } from "node:fs";

/** Returns a path at which to build a directory, and a function that moves it into place once it is whole. */
export function stageDirectory(path: string): [partial: string, finish: () => void] {
  const partial = `${path}.partial`;
  rmSync(partial, { recursive: true, force: true });
  return [partial, () => renameSync(partial, path)];
}
