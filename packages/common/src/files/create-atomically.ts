// Creates a file or a directory under a temporary name and then renames it, so that nobody sees it half written.
import { existsSync, readdirSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { constants } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { SetupError } from "../errors.ts";
import { syncFolder } from "./sync-folder.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 2 });

function isGone(pid: number): boolean {
  try {
    return pid === process.pid || !process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

/** Removes the temporary files of processes that were killed before they could clean up. */
function removeLeftovers(dir: string, prefix: string): void {
  for (const name of readdirSync(dir)) {
    const pid = name.startsWith(prefix) ? name.slice(prefix.length) : "";
    if (/^\d+$/.test(pid) && isGone(Number(pid))) remove(join(dir, name));
  }
}

/**
 * Returns the absolute path for a new directory. Throws if the path exists, unless it is an empty directory that a
 * rename can safely replace: not the working directory, and not a mount point.
 * @param what Names the directory in errors, such as "a backup".
 */
export function checkNewDirectory(dir: string, what: string): string {
  if (!existsSync(dir)) return resolve(dir);
  const path = realpathSync(dir);
  if (!statSync(path).isDirectory() || readdirSync(path).length > 0)
    throw new SetupError(`${dir} exists already, and ${what} overwrites nothing: choose another name`);
  if (path === process.cwd() || statSync(path).dev !== statSync(dirname(path)).dev)
    throw new SetupError(
      `${what} cannot take the place of ${dir}: name a directory inside it, such as ${join(dir, "hub")}`,
    );
  return path;
}

/** @param make Writes and fsyncs `partial`, which then replaces any file or empty directory at `path`. */
export async function createAtomically<T>(path: string, make: (partial: string) => Promise<T>): Promise<T> {
  const [dir, prefix] = [dirname(path), `.${basename(path)}.partial-`];
  const partial = join(dir, prefix + process.pid);
  function quit(signal: (typeof SIGNALS)[number]): void {
    remove(partial);
    process.exit(128 + constants.signals[signal]);
  }
  removeLeftovers(dir, prefix);
  for (const signal of SIGNALS) process.on(signal, quit);
  try {
    const result = await make(partial);
    renameSync(partial, path);
    syncFolder(dir);
    return result;
  } finally {
    remove(partial);
    for (const signal of SIGNALS) process.off(signal, quit);
  }
}
