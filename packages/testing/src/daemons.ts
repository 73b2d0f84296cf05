// nginx and PgBouncer, from the machine's own installation. Where one is missing, a test that asks for it is skipped.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, TestRunner } from "vitest";
import { freePort } from "./loopback.ts";
import { PASSWORD, USER } from "./postgres-server.ts";

function find(name) {
  const path = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
    .map((dir) => join(dir, name))
    .find(existsSync);
  if (!path && process.env.TEST_REQUIRE_PROXIES === "1")
    throw new Error(`TEST_REQUIRE_PROXIES is set, and ${name} is not installed`);
  return path ?? TestRunner.getCurrentTest().context.skip(`${name} is not installed`);
}

/** A folder that a daemon can read after it has given up root. */
export function openFolder() {
  const dir = mkdtempSync(join(tmpdir(), "lyman-test-"));
  chmodSync(dir, 0o755);
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

function isOpen(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1").on("error", () => resolve(false));
    socket.on("connect", () => resolve(!!socket.destroy()));
  });
}

/** Both programs take SIGTERM to mean that they stop at once. */
async function startDaemon(name, args, port, options = {}) {
  const program = find(name);
  let child: ReturnType<typeof spawn>;
  const daemon = {
    async start() {
      let log = "";
      child = spawn(program, args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
      child.stderr.on("data", (chunk) => (log += chunk));
      await expect.poll(async () => child.exitCode !== null || isOpen(port)).toBe(true);
      if (child.exitCode !== null) throw new Error(`${name} ended: ${log}`);
    },
    async stop() {
      if (child.kill("SIGTERM")) await once(child, "close");
    },
  };
  onTestFinished(daemon.stop);
  await daemon.start();
  return daemon;
}

/** @param http What goes in the `http` block. */
export function startNginx(http, port) {
  const dir = openFolder();
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const main = `daemon off; pid nginx.pid; error_log stderr; events {}\nhttp { access_log off; ${temporary.join(" ")}\n${http}\n}`;
  writeFileSync(join(dir, "nginx.conf"), main);
  return startDaemon("nginx", ["-p", dir, "-e", "stderr", "-c", "nginx.conf"], port);
}

/** Pools one database, with default settings, under a name for each pool mode. `urlOf` takes that mode. */
export async function startPgBouncer(databaseUrl, settings = "") {
  const [dir, port, { port: serverPort, pathname }] = [openFolder(), await freePort(), new URL(databaseUrl)];
  const databases = ["session", "transaction", "statement"].map(
    (mode) => `${mode} = host=127.0.0.1 port=${serverPort} dbname=${pathname.slice(1)} pool_mode=${mode}`,
  );
  const own = ["listen_addr = 127.0.0.1", `listen_port = ${port}`, "unix_socket_dir =", "auth_file = users", settings];
  writeFileSync(join(dir, "users"), `"lyman" "${PASSWORD}"\n`);
  writeFileSync(join(dir, "pool.ini"), ["[databases]", ...databases, "[pgbouncer]", ...own, ""].join("\n"));
  const daemon = await startDaemon("pgbouncer", ["pool.ini"], port, { ...USER, cwd: dir });
  return { ...daemon, urlOf: (mode) => `postgres://lyman:${PASSWORD}@127.0.0.1:${port}/${mode}` };
}
