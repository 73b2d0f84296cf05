// `lyman dev` keeps its ports in a temporary file while it runs, so that the other commands find it on any port base.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SetupError } from "@lyman/common";
import type { DevnetInfo, RemoteDevnet } from "@lyman/devnet";
import { Option } from "commander";

const PORT_FILE_NAME = /^lyman-dev-(\d+)\.port$/;

function tryRemove(path: string): void {
  try {
    rmSync(path);
  } catch {}
}

/** Records the ports of this devnet's first hub and of its client. Errors are ignored, because the devnet works without the port file. */
export function writePortFile({ hubs, services }: DevnetInfo): void {
  const ports = [hubs[0]?.grpc, services.client].map((address) => address?.split(":").at(-1));
  const path = join(tmpdir(), `lyman-dev-${process.pid}.port`);
  try {
    tryRemove(path);
    // Reading the port files also deletes those of networks that were killed.
    latestPorts();
    writeFileSync(path, ports.join(" "), { flag: "wx" });
    process.on("exit", () => tryRemove(path));
  } catch {}
}

function readPortFile(name: string): { ports: number[]; writtenMs: number }[] {
  const pid = PORT_FILE_NAME.exec(name)?.[1];
  if (!pid) return [];
  const path = join(tmpdir(), name);
  try {
    // Signal 0 kills nothing. It throws if the process is gone, or is another user's.
    process.kill(Number(pid), 0);
    return [{ ports: readFileSync(path, "utf8").split(" ").map(Number), writtenMs: statSync(path).mtimeMs }];
  } catch {
    tryRemove(path);
    return [];
  }
}

function latestPorts(): { hub?: number; client?: number } {
  const [latest] = readdirSync(tmpdir())
    .flatMap(readPortFile)
    .sort((a, b) => b.writtenMs - a.writtenMs);
  return { hub: latest?.ports[0], client: latest?.ports[1] };
}

/** The first hub of the network that was started last, if one is running. */
export function latestDevnetHub(): string | undefined {
  const { hub } = latestPorts();
  return hub ? `127.0.0.1:${hub}` : undefined;
}

export interface DevnetFlags {
  devnet?: string;
}

export function devnetOption(): Option {
  return new Option(
    "--devnet <url>",
    "the network's client (default: LYMAN_DEVNET_URL, or the `lyman dev` started last)",
  );
}

export async function runningDevnet(url = process.env.LYMAN_DEVNET_URL): Promise<RemoteDevnet> {
  const client = url ? undefined : latestPorts().client;
  if (!url && !client) throw new SetupError('no local network is running. Start one with "lyman dev".');
  const { connectDevnet } = await import("@lyman/devnet/remote");
  return connectDevnet(url || `http://127.0.0.1:${client}`);
}
