// The doctor's checks of this machine: free ports, disk space and the limit on open files.
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { messageOf } from "@lyman/common";
import { diskSpace } from "@lyman/common/disk-space";
import type { HubSettings } from "../config/config.ts";
import { probePorts } from "../config/ports.ts";
import { lowDisk } from "../monitor/problems.ts";
import { type Finding, failed, fromProblem, ok, skipped } from "./finding.ts";

/** Enough for RocksDB's files, and for one socket per peer, client and subscription. */
const WANTED_OPEN_FILES = 8192;

export async function checkPorts(settings: HubSettings): Promise<Finding[]> {
  const { free, failures } = await probePorts(settings);
  if (failures.length === 0) return [ok("ports", `Free: ${free.join(", ")}.`)];
  return failures.map(({ reason, remedy }) => failed("ports", reason, remedy));
}

function nearestExisting(path: string): string {
  return existsSync(path) ? path : nearestExisting(dirname(path));
}

export function checkDisk(databasePath: string): Finding[] {
  const dir = nearestExisting(resolve(databasePath));
  try {
    if (!statSync(dir).isDirectory()) throw new Error("it is a file");
    accessSync(dir, constants.W_OK);
  } catch (error) {
    const remedy = "Choose another --data-dir, or give this user the right to write there.";
    return [failed("disk", `cannot write in ${dir}: ${messageOf(error).split(",")[0]}`, remedy)];
  }
  const space = diskSpace(dir);
  if (space.totalBytes === 0) return [skipped("disk", `${dir} is writable, but its file system gives no size.`)];
  const [low] = lowDisk(space);
  return [low ? fromProblem("disk", low) : ok("disk", `${(space.freeBytes / 1e9).toFixed(1)} GB are free in ${dir}.`)];
}

export function checkFileLimit(): Finding[] {
  Object.assign(process.report, { excludeNetwork: true });
  const report = process.report.getReport() as { userLimits?: { open_files?: { soft: number | "unlimited" } } };
  const limit = report.userLimits?.open_files?.soft;
  if (limit === undefined) return [skipped("files", "This system states no limit on open files.")];
  const summary = `A hub that is started from here may open ${limit} files.`;
  if (limit === "unlimited" || limit >= WANTED_OPEN_FILES) return [ok("files", summary)];
  const remedy = `Raise that to ${WANTED_OPEN_FILES} or more, with ulimit -n, or LimitNOFILE in a systemd unit.`;
  return [{ check: "files", verdict: "warning", summary, remedy }];
}
