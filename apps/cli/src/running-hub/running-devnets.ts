// `lyman dev` keeps its port in a temporary file while it runs, so that `lyman cast` finds it on any port base.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PORT_FILE_NAME = /^lyman-dev-(\d+)\.port$/;

function tryRemove(path: string): void {
  try {
    rmSync(path);
  } catch {}
}

/** Records this devnet's gRPC port. Errors are ignored, because the devnet works without the port file. */
export function writePortFile(grpcAddress: string): void {
  const path = join(tmpdir(), `lyman-dev-${process.pid}.port`);
  try {
    tryRemove(path);
    // Reading the port files also deletes those of networks that were killed.
    latestDevnetHub();
    writeFileSync(path, grpcAddress.slice(grpcAddress.lastIndexOf(":") + 1), { flag: "wx" });
    process.on("exit", () => tryRemove(path));
  } catch {}
}

function readPortFile(name: string): { port: number; writtenMs: number }[] {
  const pid = PORT_FILE_NAME.exec(name)?.[1];
  if (!pid) return [];
  const path = join(tmpdir(), name);
  try {
    // Signal 0 kills nothing. It throws if the process is gone, or is another user's.
    process.kill(Number(pid), 0);
    return [{ port: Number(readFileSync(path, "utf8")), writtenMs: statSync(path).mtimeMs }];
  } catch {
    tryRemove(path);
    return [];
  }
}

/** The first hub of the network that was started last, if one is running. */
export function latestDevnetHub(): string | undefined {
  const [latest] = readdirSync(tmpdir())
    .flatMap(readPortFile)
    .sort((a, b) => b.writtenMs - a.writtenMs);
  return latest && `127.0.0.1:${latest.port}`;
}
