// Starts a real Postgres server, from the machine's own installation.
import { execFile, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import {
  appendFileSync,
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import pg from "pg";
import { deadUrl } from "./loopback.ts";

/** Postgres will not run as root. */
export const USER = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};
export const PASSWORD = "hush4711";

/** Debian keeps the server's programs off the PATH, in a folder for each version. */
const DEBIAN_FOLDER = "/usr/lib/postgresql";

/** Returns the folder of `initdb` and `postgres`. Undefined if there is none, and none is required. */
export function findPostgres(
  { TEST_POSTGRES: named, TEST_REQUIRE_POSTGRES: required, PATH = "" } = process.env,
  debian = DEBIAN_FOLDER,
) {
  const versions = existsSync(debian) ? readdirSync(debian).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = named
    ? [named]
    : [...PATH.split(delimiter), ...versions.map((version) => join(debian, version, "bin"))];
  const initdb = folders.map((folder) => join(folder, "initdb")).find(existsSync);
  if (!initdb && named) throw new Error(`TEST_POSTGRES is ${named}, which has no initdb`);
  if (!initdb && required === "1") throw new Error("TEST_REQUIRE_POSTGRES is set, and Postgres is not installed");
  return initdb && dirname(realpathSync(initdb));
}

/** Queries and new databases on the server at a port. */
export function postgresAt(port) {
  const urlOf = (name) => `postgres://lyman:${PASSWORD}@127.0.0.1:${port}/${name}`;
  async function query(url, text) {
    const client = new pg.Client(url);
    // Importing Shuttle changes pg's default for every file that its worker runs afterwards.
    client.setTypeParser(pg.types.builtins.INT8, String);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  return {
    port,
    query,
    /** Returns the URL of an empty database. */
    async newDatabase() {
      const name = `test_${randomUUID().replaceAll("-", "")}`;
      await query(urlOf("postgres"), `create database ${name}`);
      return urlOf(name);
    },
  };
}

function signalIfRunning(pid, signal) {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}

function copyOwned(from, to) {
  cpSync(from, to, { recursive: true });
  chmodSync(to, 0o700);
  if (!USER.uid) return;
  for (const path of ["", ...readdirSync(to, { recursive: true })]) chownSync(join(to, path), USER.uid, USER.gid);
}

/** @param settings By default it does not sync to disk, which no test could tell. */
export async function startPostgres(settings = ["fsync=off", "max_connections=300"]) {
  const bin = findPostgres({ ...process.env, TEST_REQUIRE_POSTGRES: "1" });
  const dir = mkdtempSync(join(tmpdir(), "lyman-postgres-"));
  const [data, { port }] = [join(dir, "data"), new URL(await deadUrl())];
  chmodSync(dir, 0o755);
  mkdirSync(data);
  if (USER.uid) chownSync(data, USER.uid, USER.gid);
  const options = { ...USER, cwd: dir, env: { LC_ALL: "C" } };
  await promisify(execFile)(join(bin, "initdb"), ["-D", data, "-U", "lyman", "-E", "UTF8", "--no-sync"], options);

  const flags = ["listen_addresses=127.0.0.1", `port=${port}`, "unix_socket_directories=", ...settings];
  let server: ReturnType<typeof spawn>;
  const postgres = {
    ...postgresAt(port),
    async start() {
      server = spawn(join(bin, "postgres"), ["-D", data, ...flags.flatMap((flag) => ["-c", flag])], options);
      const lines = [];
      await new Promise((resolve, reject) => {
        server.on("close", () => reject(new Error(`Postgres ended: ${lines.join("\n")}`)));
        createInterface({ input: server.stderr }).on(
          "line",
          (line) => lines.push(line) && /ready to accept/.test(line) && resolve(),
        );
      });
    },
    /** Stops the server and its backends in their tracks. Gives the function that lets them go on. */
    async freeze() {
      const backends = await postgres.query(
        `postgres://lyman@127.0.0.1:${port}/postgres`,
        "select pid from pg_stat_activity where pid <> pg_backend_pid()",
      );
      const signalAll = (signal) => {
        for (const pid of [server.pid, ...backends.map((row) => row.pid)]) signalIfRunning(pid, signal);
      };
      signalAll("SIGSTOP");
      return () => signalAll("SIGCONT");
    },
    async stop() {
      if (server.kill("SIGINT")) await once(server, "close");
    },
    /** Takes a physical backup. Gives a function that restores it, on a new timeline if asked, as a failover does. */
    async backUp() {
      const copy = mkdtempSync(join(dir, "backup-"));
      await whileStopped(() => copyOwned(data, copy));
      return ({ isPromoted = false } = {}) =>
        whileStopped(() => {
          rmSync(data, { recursive: true });
          copyOwned(copy, data);
          if (!isPromoted) return;
          writeFileSync(join(data, "recovery.signal"), "");
          appendFileSync(join(data, "postgresql.auto.conf"), "restore_command = 'exit 1'\nhot_standby = off\n");
        });
    },
    async close() {
      await postgres.stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
  async function whileStopped(work) {
    await postgres.stop();
    work();
    await postgres.start();
  }
  await postgres.start();
  return postgres;
}
