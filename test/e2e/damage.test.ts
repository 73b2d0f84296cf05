// A damaged data directory, as the commands and a running hub meet it. packages/db has the many kinds of damage.
import * as fs from "node:fs";
import { join } from "node:path";
import { noMeter } from "@lyman/common";
import { createIdentity, writeIdentity } from "@lyman/gossip/identity";
import { diagnose } from "@lyman/hub";
import { startKiwi } from "@lyman/kiwi";
import { checkDatabase, salvageDatabase } from "@lyman/storage";
import { damageFile, fingerprints, largestFile } from "@lyman/testing/databases";
import { alice, expectOneLine, quickSandbox, range, sandbox } from "@lyman/testing/fixtures";
import { hubFlags } from "@lyman/testing/lyman";
import { MadeUpChain } from "@lyman/testing/made-up-chain";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { deliver, openTestStorage } from "@lyman/testing/storage";
import { silentLogger } from "@lyman/testing/users";
import { checksumFiles } from "@lyman/transfer/internal/backup/checksums.ts";
import { expect, test } from "vitest";
import { mirrorRig } from "../mirror/rig.ts";

const casts = range(600).map((time) => alice.cast(time));
const getJson = (url) => fetch(url).then((reply) => reply.json());

/** Returns the database's folder, in the state that a kill leaves: `logged` is only in the write-ahead log. */
async function killedHub(box, flushed, logged = [], options = {}) {
  const [live, path] = [join(box.dir, "live"), join(box.dir, "hub/db")];
  for (const items of [[...alice.onboarding(10), ...flushed], logged]) {
    const storage = await openTestStorage(live, options);
    await deliver(storage, items);
    if (items === logged) fs.cpSync(live, path, { recursive: true });
    await storage.close();
  }
  return path;
}

function damage(path, pattern, accident, share) {
  const name = largestFile(path, pattern);
  damageFile(join(path, name), accident, share);
  return name;
}

test("no command touches a database that has lost CURRENT, and a salvage brings all of it back", async () => {
  const box = quickSandbox();
  const path = await killedHub(box, [casts.slice(0, 500)], [casts.slice(500)]);
  const identity = await createIdentity();
  writeIdentity(join(box.dir, "hub/default_id.protobuf"), identity);
  damage(path, /CURRENT/, "deleted");
  const before = fingerprints(join(box.dir, "hub"));

  const reason = /hub\/db is damaged: CURRENT is missing\. No file was changed: .*lyman restore.*lyman db salvage/;
  await expectOneLine(box.run("start", ...hubFlags("hub", [])), reason);
  for (const command of ["db compact", "db stats", "backup copy", "export casts.jsonl"])
    await expectOneLine(box.run(...command.split(" "), "--data-dir", "hub"), reason);
  const findings = await diagnose({
    dataDir: join(box.dir, "hub"),
    network: 3,
    ip: "127.0.0.1",
    rpcPort: 0,
    gossipPort: 0,
  });
  expect(findings.filter(({ verdict }) => verdict === "error")).toMatchObject([
    { check: "disk", summary: "The database is damaged: CURRENT is missing." },
  ]);
  expect(await checkDatabase(path, { repair: true })).toMatchObject({ isSound: false, isRepairable: false });

  const { code, stdout } = await box.run("db", "salvage", "new", "--data-dir", "hub");
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/^Copied 600 messages, 3 chain .*\n.*\n {2}CURRENT is missing\nThe/),
  ]);
  expect(fingerprints(join(box.dir, "hub"))).toEqual(before);
  await expectOneLine(box.run("db", "salvage", "new", "--data-dir", "hub"), /new exists already/);
  const hub = await box.startHub("new");
  expect(await getJson(`${hub.http}/v1/status`)).toMatchObject({ peerId: identity.peerId, records: 603, problems: [] });
});

test("a flipped byte in the log stops the start and the backup, and costs a salvage one commit", async () => {
  const box = quickSandbox();
  const path = await killedHub(box, [], casts.slice(0, 200));
  const name = damage(path, /\.log$/, "flipped", 1 / 8);

  const reason = new RegExp(`${name} is corrupt at byte \\d+, so a start would lose 1\\d\\d acknowledged commits`);
  await expect(box.startHub("hub")).rejects.toThrow(reason);
  await expectOneLine(box.run("backup", "copy", "--data-dir", "hub"), reason);
  expect(await box.run("db", "check", "--data-dir", "hub")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(reason),
  });
  const report = JSON.parse((await box.run("db", "salvage", "new", "--data-dir", "hub", "--json")).stdout);
  expect(report).toMatchObject({ messages: 199, lost: { commits: 1, files: [{ file: name }] } });
});

test("a flipped byte in a table is found by the check, the backup and the hub that meets it", async () => {
  const box = sandbox();
  const path = await killedHub(box, [casts]);
  expect((await box.run("backup", "old", "--data-dir", "hub")).code).toBe(0);
  // The first table has the messages, and the second the events.
  const [messages] = fs
    .readdirSync(path)
    .filter((name) => name.endsWith(".sst"))
    .sort();
  damageFile(join(path, messages), "flipped", 0.3);

  const check = await box.run("db", "check", "--data-dir", "hub", "--json");
  expect([check.code, JSON.parse(check.stdout)]).toMatchObject([
    1,
    { network: 3, isSound: false, isRepairable: false, damage: [{ table: messages, kind: "unreadable", count: 1 }] },
  ]);
  const hub = await box.startHub("hub");
  expect(await getJson(`${hub.http}/v1/castsByFid?fid=1`)).toMatchObject({ errCode: "unavailable.storage_failure" });
  expect(await getJson(`${hub.http}/v1/status`)).toMatchObject({ problems: [{ code: "database_damaged" }] });
  expect([(await fetch(`${hub.http}/readyz`)).status, (await fetch(`${hub.http}/healthz`)).status]).toEqual([503, 200]);
  await expectOneLine(box.run("backup", "copy", "--data-dir", "hub"), new RegExp(`no backup was made: ${messages}`));
  expect((await hub.stop()).stdout).toMatch(new RegExp(`"file":"${messages}".*the database is damaged`));
  expect(fs.existsSync(join(box.dir, "copy"))).toBe(false);

  // Older releases backed such a file up, with a checksum that matches.
  const [listing, file] = [join(box.dir, "old/manifest.json"), `database/${messages}`];
  fs.cpSync(join(path, messages), join(box.dir, "old", file));
  const manifest = JSON.parse(fs.readFileSync(listing, "utf8"));
  const [listed] = await checksumFiles("", [{ name: file, from: join(path, messages) }], 0);
  Object.assign(
    manifest.files.find((each) => each.name === file),
    listed,
  );
  fs.writeFileSync(listing, JSON.stringify(manifest));
  await expectOneLine(box.run("restore", "old", "--check"), new RegExp(`backup is damaged.*${messages} is corrupt`));

  const { messages: kept, lost } = await salvageDatabase(path, join(box.dir, "new/db"), noMeter);
  expect([kept + lost.messages, kept > 550, kept < 600]).toEqual([600, true, true]);
});

test("a mirror and a Kiwi node refuse a damaged database too", async () => {
  const { box, start } = mirrorRig("127.0.0.1:1");
  fs.renameSync(join(await killedHub(box, [], [], { isMirror: true }), ".."), join(box.dir, "mirror"));
  fs.cpSync(join(import.meta.dirname, "../formats/kiwi-1/db"), join(box.dir, "kiwi/db"), { recursive: true });
  for (const folder of ["mirror/db", "kiwi/db"]) damage(join(box.dir, folder), /MANIFEST/, "truncated", 0.6);
  const before = fingerprints(box.dir);

  await expect(start()).rejects.toThrow(/is damaged: .*MANIFEST.*lyman db salvage/);
  const chain = new MadeUpChain(10, []);
  const l2RpcUrl = await startRpcProxy(undefined, (call) => chain.answer(call));
  const config = { dataDir: box.dir, l2RpcUrl, ip: "127.0.0.1", port: 0, gossipPort: 0, rpcPort: 0 };
  await expect(startKiwi(config, silentLogger)).rejects.toThrow(/is damaged: .*MANIFEST.*syncs from its peers/);
  expect(fingerprints(box.dir)).toEqual(before);
});
