import * as fs from "node:fs";
import { join } from "node:path";
import { readPresence } from "@lyman/hub/presence";
import { hubService } from "@lyman/protocol";
import { Channel } from "@lyman/sdk";
import { checkDatabase, summariseDatabase } from "@lyman/storage";
import { alice, hex, oldSdkClient, range, rawClient, rootOf, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { deliver, openTestStorage } from "@lyman/testing/storage";
import { restoreBackup, takeBackup } from "@lyman/transfer/backup";
import { expect, onTestFinished, test } from "vitest";

const locationIn = (box, name) => ({ dataDir: join(box.dir, name), databasePath: join(box.dir, name, "db") });
const oneLine = (pattern) => ({ code: 1, stderr: expect.stringMatching(new RegExp(`^lyman: .*${pattern}.*\n$`)) });

function contentsOf(dir) {
  const files = fs.readdirSync(dir, { recursive: true }).filter((name) => fs.statSync(join(dir, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, fs.readFileSync(join(dir, name), "latin1")]));
}

async function stoppedHub(box, name, casts) {
  const location = locationIn(box, name);
  const storage = await openTestStorage(location.databasePath);
  await deliver(storage, [...alice.onboarding(), range(casts).map((time) => alice.cast(time))]);
  await storage.close();
  return location;
}

test("a backup of a hub under load restores to the same root, beside it or as itself", async () => {
  const hub = await startKnownHub();
  const { box } = hub;
  const client = rawClient(hub.grpc);
  const roots = new Set();
  let [isBackedUp, time] = [false, 1];
  async function post() {
    await client.submitBulkMessages({ messages: range(5).map(() => alice.cast(time++).bytes) });
    roots.add(await rootOf(hub.oldClient));
  }
  await post();
  const load = (async () => {
    while (!isBackedUp && time < 90_000) await post();
  })();
  const backup = await box.run("backup", "copies/one", "--data-dir", "hub", "--json");
  isBackedUp = true;
  await load;
  const { rootHash, records, peerId } = JSON.parse(backup.stdout);
  // Each bulk is one commit, so a consistent copy has a root that the hub once had.
  expect([roots.has(rootHash), roots.size > 2, peerId]).toEqual([true, true, hub.peerId]);
  expect(fs.readdirSync(join(box.dir, "copies"))).toEqual(["one"]);
  expect(Object.keys(contentsOf(join(box.dir, "copies/one"))).join()).not.toMatch(/running|lock/i);
  expect(fs.statSync(join(box.dir, "copies/one/identity.protobuf")).mode & 0o777).toBe(0o600);
  expect(fs.readdirSync(join(box.dir, "hub/db/lyman.checkpoints"))).toEqual([]);

  expect(await box.run("restore", "copies/one", "--data-dir", "twin")).toMatchObject({ code: 0 });
  expect(await checkDatabase(join(box.dir, "twin/db"))).toMatchObject({ messages: records - 6, damage: [] });
  const twin = await box.startHub("twin");
  expect(await rootOf(oldSdkClient(twin.grpc))).toBe(rootHash);
  expect(twin.peerId).not.toBe(hub.peerId);
  // The event log is in a column family of its own.
  const { events } = await rawClient(twin.grpc).getEvents({ startId: 0, pageSize: 100_000 });
  expect(events.length).toBeGreaterThanOrEqual(Math.min(records, 5000));

  const restore = (options) => restoreBackup(join(box.dir, "copies/one"), locationIn(box, "twin"), options);
  await expect(restore({ force: true })).rejects.toThrow("stop it first");
  await twin.stop();
  expect(await box.run("restore", "copies/one", "--data-dir", "twin")).toMatchObject(oneLine("pass --force"));
  await expect(restore({})).rejects.toThrow("this replaces the database");
  expect((await restore({ force: true })).peerId).toBe(twin.peerId);
  await restore({ force: true, withIdentity: true });
  const [original, restored] = ["hub", "twin"].map((name) =>
    fs.readFileSync(join(box.dir, name, "default_id.protobuf")),
  );
  expect(hex(restored)).toBe(hex(original));
  expect(fs.readdirSync(join(box.dir, "twin"))).toContain(`${twin.peerId}_id.protobuf`);
});

test("only the owner gets a checkpoint, and none outlives the caller or the hub", async () => {
  const hub = await startKnownHub(["--rpc-auth", "ada:secret"], sandbox());
  await hub.post(alice.cast(1));
  const location = locationIn(hub.box, "hub");
  const checkpoints = join(location.databasePath, "lyman.checkpoints");
  async function hold(authorization) {
    const [channel, holding] = [new Channel(hub.grpc, { headers: { authorization } }), new AbortController()];
    onTestFinished(() => channel.close());
    await channel.openStream(hubService.holdCheckpoint.path, Buffer.alloc(0), holding.signal);
    expect(fs.readdirSync(checkpoints)).toHaveLength(1);
    return holding;
  }
  await expect(hold(`Basic ${btoa("ada:secret")}`)).rejects.toMatchObject({ errCode: "unauthorized" });
  const { authorization } = readPresence(location.databasePath);
  (await hold(authorization)).abort();
  await expect.poll(() => fs.readdirSync(checkpoints)).toEqual([]);

  await hold(authorization);
  const rootHash = await rootOf(hub.oldClient);
  await hub.stop("SIGKILL");
  const { stdout } = await hub.box.run("backup", "copy", "--data-dir", "hub", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ rootHash });
  expect(fs.existsSync(checkpoints)).toBe(false);
});

test("a backup overwrites nothing, and clears what a killed one left", async () => {
  const box = sandbox();
  const [location, dir] = [await stoppedHub(box, "hub", 3), join(box.dir, "copy")];
  await expect(takeBackup(locationIn(box, "none"), dir)).rejects.toThrow("there is no database");
  await expect(takeBackup(location, location.dataDir)).rejects.toThrow("exists already");
  // No process has so high an id.
  fs.mkdirSync(join(box.dir, ".copy.partial-99999999"));
  fs.mkdirSync(dir);
  await takeBackup(location, dir);
  expect(fs.readdirSync(box.dir)).toEqual(["copy", "hub"]);
  await expect(takeBackup(location, dir)).rejects.toThrow("exists already");
});

test("a damaged or forged backup is rejected, and the target stays as it was", async () => {
  const box = sandbox();
  const [good, bad] = [join(box.dir, "good"), join(box.dir, "bad")];
  const manifest = await takeBackup(await stoppedHub(box, "hub", 20), good);
  const target = await stoppedHub(box, "target", 1);
  const before = contentsOf(target.dataDir);
  const [largest] = manifest.files.filter(({ name }) => name.endsWith(".sst")).sort((a, b) => b.bytes - a.bytes);
  const path = join(bad, largest.name);
  const write = (contents) => () => fs.writeFileSync(join(bad, "manifest.json"), contents);
  const change = (fields) => write(JSON.stringify({ ...manifest, ...fields }));
  const listing = (name) => change({ files: [...manifest.files, { ...largest, name }] });
  const flipLastBit = (bytes) => bytes.map((byte, at) => (at === bytes.length - 1 ? byte ^ 1 : byte));
  for (const [damage, reason] of [
    [() => fs.rmSync(path), "is missing"],
    [() => fs.truncateSync(path, 10), "has 10 bytes"],
    [() => fs.writeFileSync(path, flipLastBit(fs.readFileSync(path))), "does not match its checksum"],
    [() => fs.rmSync(join(bad, "manifest.json")), "is no backup"],
    [write(JSON.stringify(manifest).slice(0, -9)), "not a usable manifest"],
    [write("null"), "not a usable manifest"],
    [change({ rootHash: "0".repeat(40) }), "the manifest says 0000"],
    [change({ files: manifest.files.filter((file) => file !== largest) }), "the backup is damaged"],
    [change({ format: 99 }), "upgrade Lyman"],
    [change({ lymanBackup: 2 }), "a newer Lyman"],
    [listing("database/../../000001.sst"), "no file of a backup"],
    [listing("database/running.json"), "no file of a backup"],
    [listing(largest.name), "a file twice"],
  ]) {
    fs.cpSync(good, bad, { recursive: true });
    damage();
    await expect(restoreBackup(bad, target, { force: true }), reason).rejects.toThrow(reason);
  }
  expect(contentsOf(target.dataDir)).toEqual(before);

  write(Buffer.from(`\ufeff${JSON.stringify(manifest, null, 2).replaceAll("\n", "\r\n")}`, "utf16le"))();
  const backupBefore = contentsOf(bad);
  expect(await box.run("restore", "bad", "--check")).toMatchObject({ code: 0, stdout: expect.stringMatching("sound") });
  await restoreBackup(bad, target, { force: true });
  expect(await summariseDatabase(target.databasePath)).toMatchObject({ rootHash: manifest.rootHash, records: 23 });
  expect(contentsOf(bad)).toEqual(backupBefore);
});

test("a database of an older format is backed up and restored, and migrates at the next start", async () => {
  const box = sandbox();
  const [old, target, dir] = [locationIn(box, "old"), locationIn(box, "new"), join(box.dir, "copy")];
  const fixture = join(import.meta.dirname, "../formats/1");
  fs.cpSync(join(fixture, "db"), old.databasePath, { recursive: true });
  expect(await takeBackup(old, dir)).toMatchObject({ format: 1, network: 3 });
  await restoreBackup(dir, target);
  const storage = await openTestStorage(target.databasePath);
  const root = await storage.trie.root().finally(() => storage.close());
  expect(hex(root.hash)).toBe(JSON.parse(fs.readFileSync(join(fixture, "contents.json"), "utf8")).rootHash);
});
