// Whether this machine has what a hub needs.
import { once } from "node:events";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { createServer, type Server } from "node:net";
import { dirname, resolve } from "node:path";
import { listenError, messageOf } from "@lyman/common";
import { diskSpace } from "@lyman/common/disk-space";
import type { HubSettings } from "../config/config.ts";
import { lowDisk } from "../monitor/problems.ts";
import { type Finding, failed, fromProblem, ok, skipped } from "./finding.ts";

/** RocksDB's files, and a socket for each peer, client and subscription. */
const WANTED_OPEN_FILES = 8192;

/** It holds each port until all are tried, as a hub would. */
export async function checkPorts(settings: HubSettings): Promise<Finding[]> {
  const { ip, httpPort, gossipPort, rpcPort, adminServerHost, adminPort } = settings;
  const wanted = [
    ["HTTP", "-h", ip, httpPort],
    ["gossip", "-g", ip, settings.upstream ? undefined : gossipPort],
    ["gRPC", "-r", ip, rpcPort],
    ["the admin service", "--admin-port", adminServerHost, adminPort],
  ] as const;
  const [held, free, findings]: [Server[], string[], Finding[]] = [[], [], []];
  for (const [name, flag, host, port] of wanted) {
    if (port === undefined) continue;
    const twin = wanted.find((other) => other[2] === host && other[3] === port);
    if (port > 0 && twin && twin[0] !== name) {
      findings.push(failed("ports", `${twin[0]} and ${name} both have port ${port}`, `Choose another with ${flag}.`));
      continue;
    }
    const server = createServer((socket) => socket.destroy());
    try {
      await once(server.listen(port, host), "listening");
      held.push(server);
      free.push(`${port || "any"} for ${name}`);
    } catch (error) {
      const isAddressWrong = messageOf(error).includes("EADDRNOTAVAIL");
      const remedy = isAddressWrong
        ? "Listen on 0.0.0.0, and give a public address as --announce-ip."
        : `Choose another with ${flag}, or stop what holds it. For a hub that is running, give its --data-dir.`;
      findings.push(failed("ports", listenError(name, host, port, error).message, remedy));
    }
  }
  await Promise.all(held.map((server) => once(server.close(), "close")));
  return findings.length > 0 ? findings : [ok("ports", `Free: ${free.join(", ")}.`)];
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
