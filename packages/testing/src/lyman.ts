// Runs the built command as real processes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const BIN = join(import.meta.dirname, "../../../bin/lyman.js");

/** Of a devnet hub on free ports, with the admin service on. Later flags win. */
export function hubFlags(dataDir, flags) {
  const ports = ["-r", 0, "-g", 0, "-h", 0, "--admin-server-enabled", "--admin-port", 0];
  return ["--data-dir", dataDir, "-n", 3, "--ip", "127.0.0.1", ...ports, ...flags];
}

/** Owns processes and directories, so that one call cleans up after a test or a benchmark. */
export class Sandbox {
  readonly dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  /** Variables for the processes that it starts from now on. */
  readonly env = {};
  readonly #processes = [];

  /** The process has the sandbox as both its working and its temporary directory. */
  spawn(args, nodeArgs = []) {
    const env = { ...process.env, TMPDIR: this.dir, ...this.env };
    const child = spawn(process.execPath, [...nodeArgs, BIN, ...args.map(String)], {
      cwd: this.dir,
      env,
    });
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"]) {
      child[stream].on("data", (chunk) => {
        output[stream] += chunk;
      });
    }
    const exited = once(child, "close").then(([code]) => ({ code, ...output }));
    const lines = createInterface({ input: child.stdout });
    const lyman = {
      child,
      output,
      exited,
      /** The first line from now on that matches. */
      line: (pattern) =>
        new Promise((resolve, reject) => {
          lines.on("line", (line) => pattern.test(line) && resolve(line));
          exited.then(({ stderr }) => reject(new Error(`lyman ${args[0]} ended early: ${stderr}`)));
        }),
      stop(signal = "SIGTERM") {
        child.kill(signal);
        return exited;
      },
    };
    this.#processes.push(lyman);
    return lyman;
  }

  run(...args) {
    return this.spawn(args).exited;
  }

  async startHub(name, flags = [], nodeArgs = []) {
    const hub = this.spawn(["start", ...hubFlags(name, flags)], nodeArgs);
    const { peerId, grpc, http, snapchainHttp, gossip, admin } = JSON.parse(await hub.line(/"hub started"/));
    return { ...hub, peerId, grpc, http, snapchainHttp, gossip, admin };
  }

  async startService(name, ...flags) {
    const service = this.spawn([name, "--port", 0, ...flags]);
    return { ...service, url: JSON.parse(await service.line(/ started"/)).url };
  }

  async startDev(...flags) {
    const dev = this.spawn(["dev", "--json", "--port-base", 0, ...flags]);
    return { ...dev, info: JSON.parse(await dev.line(/^/)) };
  }

  async close() {
    await Promise.all(this.#processes.map((lyman) => lyman.stop()));
    rmSync(this.dir, { recursive: true, force: true });
  }
}
