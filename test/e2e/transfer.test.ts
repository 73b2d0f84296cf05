import { execFileSync } from "node:child_process";
import { appendFileSync, createWriteStream, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readPresence } from "@lyman/hub/presence";
import { adminService } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import { alice, bob, range, rawClient, rootOf, sandbox, startKnownHub } from "@lyman/testing/fixtures";
import { startHubbleFront } from "@lyman/testing/hubble-front";
import { TestUser } from "@lyman/testing/users";
import { checkExportFile, writeExport } from "@lyman/transfer/export";
import { Bookmark, hubSource, openTarget, runImport } from "@lyman/transfer/import";
import { expect, onTestFinished, test, vi } from "vitest";

const casts = range(1200).map((time) => alice.cast(time));
const pageOf = (messages) => ({ messages: messages.map(({ bytes }) => bytes), withheld: [] });

async function importJson(box, ...args) {
  const { code, stdout, stderr } = await box.run("import", ...args, "--json");
  return { code, stderr: stderr.replace(/^importing: .*\n/gm, ""), ...JSON.parse(stdout) };
}

test("an import takes history past the limits on clients, names each rejection, and survives kills", async () => {
  const flags = ["--fid-rate-limit", 1];
  const hub = await startKnownHub(flags, sandbox());
  const { box } = hub;
  const [file, pipe] = [join(box.dir, "all.jsonl"), join(box.dir, "pipe")];
  const stranger = new TestUser(9).cast(1, "\u001b[2J");
  await writeExport([pageOf([...casts, bob.lend(1, 1, 1), stranger])], "jsonl", file);
  appendFileSync(file, "\u001b[2J\n");

  // Through a pipe that never delivers the rest, so the kills come midway.
  execFileSync("mkfifo", [pipe]);
  const first = box.spawn(["import", "pipe", "--data-dir", "hub"]);
  const feed = createWriteStream(pipe).on("error", () => {});
  feed.write(readFileSync(file).subarray(0, 200_000));
  await expect.poll(() => readdirSync(join(box.dir, "hub/imports")).join()).toMatch(/json$/);
  await Promise.all([first.stop("SIGKILL"), hub.stop("SIGKILL")]);
  feed.destroy();

  const again = await box.startHub("hub", flags);
  const result = await importJson(box, "all.jsonl", "--data-dir", "hub");
  expect(result).toMatchObject({ code: 2, isResumed: true, isComplete: true, refused: 2 });
  expect(result.merged + result.duplicates).toBe(1201);
  expect(result.refusals).toMatchObject([{ line: 1202, errCode: "bad_request.unknown_fid" }, { line: 1203 }]);
  expect(result.stderr).toMatch(/^Resuming after .*\nline 1202: fid 9 is not registered .*\nline 1203: .*\\u001b.*\n$/);
  expect(result.stderr).not.toContain("\u001b");
  expect(readdirSync(join(box.dir, "hub/imports"))).toEqual([]);
  expect(await (await fetch(`${again.http}/metrics`)).text()).toMatch(/source="import",outcome="merged"\} [1-9]/);

  // Anyone else is a client, whose old loan is rejected.
  const client = rawClient(again.grpc);
  await expect(client.importMessages({ messages: [] })).rejects.toMatchObject({ errCode: "unauthorized" });
  const notices = [];
  const asStranger = await openTarget({ address: again.grpc, client }, (text) => notices.push(text));
  expect(notices).toEqual([expect.stringContaining("as any client's")]);
  expect(await asStranger.send([bob.cast(1).bytes, bob.lend(2, 1, 2).bytes])).toMatchObject([{ index: 1 }]);

  await again.stop();
  const { stdout } = await box.run("export", "--data-dir", "hub", "--fids", "2-8");
  const types = stdout.match(/.+/g).map((line) => JSON.parse(line).data.type);
  expect(types).toEqual(["MESSAGE_TYPE_LEND_STORAGE", "MESSAGE_TYPE_CAST_ADD"]);
});

test("a hub moves through Hubble's API or Lyman's, and a resumed move never skips what the target lacks", async () => {
  const flags = ["--rpc-auth", "ada:secret"];
  const [source, target] = await Promise.all([startKnownHub(), startKnownHub(flags)]);
  await source.post(...casts, bob.react(1, "u"), bob.unlink(1, 1), bob.setProfile(1, "hi"));
  const hubble = await startHubbleFront(source.grpc, ["getLinkCompactStateMessageByFid"]);
  const { box } = target;

  const { authorization } = readPresence(join(box.dir, "hub/db"));
  const owner = { address: target.grpc, client: rawClient(target.grpc, { headers: { authorization } }) };
  const admin = connect(adminService, target.admin, { headers: { authorization } });
  onTestFinished(admin.close);
  const wipe = () => admin.deleteAllMessagesFromDb({});
  async function move(address, { batches = Number.POSITIVE_INFINITY, into = owner } = {}) {
    const notify = () => {};
    const real = { ...(await openTarget(into, notify)), peerId: "the same" };
    const send = (messages) => (batches-- > 0 ? real.send(messages) : Promise.reject(new Error("cut off")));
    const bookmark = new Bookmark(box.dir, address, real, notify);
    const from = hubSource({ address, client: rawClient(address) }, "source");
    return runImport({ source: from, target: { ...real, send }, bookmark, notify, onRejection: notify });
  }
  for (const address of [hubble.grpc, source.grpc]) {
    expect((await move(address, { batches: 4 })).failure).toMatchObject({ message: "cut off" });
    const resumed = await move(address);
    expect(resumed.earlier.merged).toBeGreaterThanOrEqual(1000);
    expect(resumed.tally).toMatchObject({ merged: 1203, duplicates: 0 });
    expect(await rootOf(target.oldClient)).toBe(await rootOf(source.oldClient));
    await wipe();
  }
  await move(source.grpc, { batches: 4 });
  await wipe();
  expect(await move(source.grpc, { batches: 4 })).toMatchObject({ earlier: undefined, tally: { merged: 1024 } });
  // It has the same messages, but not the events of that run.
  const { authorization: other } = readPresence(join(source.box.dir, "hub/db"));
  const into = { address: source.grpc, client: rawClient(source.grpc, { headers: { authorization: other } }) };
  expect(await move(source.grpc, { into })).toMatchObject({ earlier: undefined, tally: { duplicates: 1203 } });

  await expect(openTarget({ client: rawClient(target.grpc) })).rejects.toThrow("pass --rpc-auth");
  vi.stubEnv("XDG_STATE_HOME", box.dir);
  onTestFinished(() => vi.unstubAllEnvs());
  const result = await importJson(box, "--from", hubble.grpc, "--fids", 2, "-s", target.grpc, ...flags);
  expect(result).toMatchObject({ code: 0, stderr: "", merged: 3, duplicates: 0 });
  expect(hubble.authorizations).toEqual([]);
});

test("an export that fails leaves no file, and the one it was to replace stays", async () => {
  const { dir } = sandbox();
  async function* failing() {
    yield pageOf(casts);
    throw new Error("the hub is gone");
  }
  writeFileSync(join(dir, "old.pb"), "precious");
  for (const name of ["new.pb", "old.pb"])
    await expect(writeExport(failing(), "protobuf", join(dir, name))).rejects.toThrow("the hub is gone");
  await expect(checkExportFile(join(dir, "old.pb"))).rejects.toThrow("pass --force");
  expect([readdirSync(dir), readFileSync(join(dir, "old.pb"), "utf8")]).toEqual([["old.pb"], "precious"]);
});
