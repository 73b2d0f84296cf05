// LYMAN_SMALL_DISK names a file system of its own, of 64 to 256 MB, which these tests may fill.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Database, Writer } from "@lyman/db";
import { messageSyncId } from "@lyman/protocol";
import { alice, bob, hex, ok, outcome, range, rootOf, sandbox, startKnownHub, toSdk } from "@lyman/testing/fixtures";
import { heldMessages, naiveRoot } from "@lyman/testing/holdings";
import { expect, onTestFinished, test } from "vitest";

const SMALL_DISK = process.env.LYMAN_SMALL_DISK;
const HAS_PRLIMIT = spawnSync("prlimit", ["--version"]).status === 0;
const NOW = 100_000_000;

function smallDisk() {
  const { blocks, bsize } = statfsSync(SMALL_DISK);
  expect(blocks * bsize, "LYMAN_SMALL_DISK is too big to fill").toBeLessThanOrEqual(256 * 2 ** 20);
  const dir = mkdtempSync(join(SMALL_DISK, "lyman-test-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const ballast = join(dir, "ballast");
  return {
    dir,
    fill: () => expect(() => writeFileSync(ballast, Buffer.alloc(blocks * bsize))).toThrow(/ENOSPC/),
    free: () => rmSync(ballast),
  };
}

async function expectToRideItOut(hub, dataDir, { fill, free }, cause) {
  const { client, oldClient } = hub;
  const chainEvents = [alice, bob].flatMap((user) => user.onboarding(1000));
  const stored = [];
  const logged = (pattern) => hub.output.stdout.split("\n").filter((line) => pattern.test(line));

  for (const round of range(2)) {
    // Nobody asks for the root after these, so the trie's journal is still to be flushed when the disk fills.
    const casts = range(100, NOW + round * 1000).map((time) => alice.cast(time));
    await hub.post(...casts);
    stored.push(...casts);
    fill();

    const rejected = range(10, NOW + round * 1000).map((time) => bob.cast(time));
    for (const message of rejected) {
      const { error } = await client.submitMessage(toSdk(message));
      expect(error).toMatchObject({ errCode: "unavailable.storage_failure", message: expect.stringMatching(cause) });
    }
    const rootHash = naiveRoot(stored, chainEvents);
    const prefix = Buffer.alloc(0);
    expect(await rootOf(oldClient)).toBe(rootHash);
    expect(await ok(oldClient.getSyncMetadataByPrefix({ prefix }))).toMatchObject({ hash: rootHash });
    expect(await ok(oldClient.getSyncSnapshotByPrefix({ prefix }))).toMatchObject({ rootHash });
    const { syncIds } = await ok(oldClient.getAllSyncIdsByPrefix({ prefix }));
    expect(syncIds.map(hex)).toContain(hex(messageSyncId(casts[0])));
    expect((await ok(oldClient.getAllMessagesBySyncIds({ syncIds }))).messages).toHaveLength(stored.length);
    expect(await heldMessages(client, [1, 2])).toHaveLength(stored.length);
    expect((await fetch(`${hub.http}/v1/info`)).status).toBe(200);

    free();
    for (const message of rejected) expect(await outcome(client.submitMessage(toSdk(message)))).toBe("ok");
    stored.push(...rejected);
    expect(await rootOf(oldClient)).toBe(naiveRoot(stored, chainEvents));
    await expect.poll(() => logged(/takes writes again/)).toHaveLength(round);
    expect(logged(/"level":"(error|warn)"/)).toEqual(Array(round).fill(expect.stringMatching(cause)));
  }

  await hub.stop("SIGKILL");
  const { stdout } = await hub.box.run("db", "check", "--data-dir", dataDir, "--json");
  expect(JSON.parse(stdout)).toMatchObject({ messages: stored.length, damage: [] });
}

test.runIf(HAS_PRLIMIT)("at a file size limit the hub refuses writes, serves reads and recovers", async () => {
  const hub = await startKnownHub([], sandbox());
  const limit = (bytes) => execFileSync("prlimit", ["--pid", `${hub.child.pid}`, `--fsize=${bytes}:`]);
  await expectToRideItOut(hub, "hub", { fill: () => limit(1024), free: () => limit("unlimited") }, /size limit/);
});

test.runIf(SMALL_DISK)("on a full disk the hub refuses writes, serves reads and recovers", async () => {
  const disk = smallDisk();
  await expectToRideItOut(await startKnownHub(["--data-dir", disk.dir], sandbox()), disk.dir, disk, /disk is full/);
});

test.runIf(SMALL_DISK)("writes resume after the disk has filled in the middle of one", async () => {
  const disk = smallDisk();
  const db = await Database.open(disk.dir);
  const writer = new Writer(db);
  const put = (byte) => writer.run((tx) => tx.put(Buffer.of(1, byte), Buffer.of(byte)));
  await put(1);
  disk.fill();
  // By itself, because the writer would see it coming, and larger than the disk space that RocksDB sets aside for its log.
  const tx = db.begin();
  for (const byte of range(200)) tx.put(Buffer.of(2, byte), Buffer.alloc(200_000));
  await expect(tx.commit()).rejects.toThrow(/No space left/);
  tx.abort();
  await expect(put(2)).rejects.toMatchObject({ errCode: "unavailable.storage_failure" });

  disk.free();
  await expect.poll(() => put(3).then(() => "stored", String)).toBe("stored");
  db.close();
  const reopened = await Database.open(disk.dir);
  expect([1, 2].flatMap((table) => [...reopened.keys({ prefix: Buffer.of(table) })].map(hex))).toEqual([
    "0101",
    "0103",
  ]);
  reopened.close();
});
