import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { MessageType, openMessage } from "@lyman/protocol";
import { verifyReplica } from "@lyman/replicator";
import { alice, bob, expectOneLine, hex, verifySolana } from "@lyman/testing/fixtures";
import { PASSWORD, postgres, privatePostgres } from "@lyman/testing/postgres";
import { propertyRuns, TestUser } from "@lyman/testing/users";
import { Wallet } from "@lyman/testing/wallet";
import fc from "fast-check";
import { startDevnet } from "lyman/devnet";
import pg from "pg";
import { createTestClient, http } from "viem";
import { expect, onTestFinished, test } from "vitest";
import { pinnedUnder } from "../surface/pinned.ts";
import { wrongRoots } from "./judge.ts";
import { startRig, WHOLE } from "./rig.ts";

test("two partitions, killed at random moments, end with the hub's live rows", async () => {
  const rig = await startRig(postgres);
  const flags = ["--hub", rig.grpc, "--postgres-url", rig.url];
  const spawn = (index) => rig.box.spawn(["replicate", ...flags, "--partition", `${index}/2`]);
  await rig.play(900);
  for (const delaysMs of fc.sample(fc.noBias(fc.tuple(fc.nat(250), fc.nat(250))), {
    seed: 1,
    numRuns: propertyRuns(3),
  })) {
    const replicators = [1, 2].map(spawn);
    await Promise.all(replicators.map((each) => each.line(/replicator started/)));
    // The wait is the random moment, and nothing rests on its length.
    await Promise.all([
      rig.play(),
      ...replicators.map((each, index) => setTimeout(delaysMs[index]).then(() => each.stop("SIGKILL"))),
    ]);
  }
  await Promise.all([0, 1].map((index) => rig.replicate({ partition: { index, count: 2 } })));
  await rig.play();
  await rig.untilEqual();
  await rig.play();
  await rig.untilEqual();
  expect(await wrongRoots(rig.query)).toEqual([]);
  const [ends] = await rig.query(
    "select count(deleted_at)::int as deleted, count(pruned_at)::int as pruned, count(revoked_at)::int as revoked from messages",
  );
  expect(Math.min(...Object.values(ends))).toBeGreaterThan(5);
  for (const { raw, hash } of await rig.query("select raw, hash from messages"))
    expect(openMessage(raw).hash).toEqual(hash);
  expect(await rig.box.run("replicate", "verify", ...flags)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^The tables equal the hub/),
  });

  await expect((await rig.replicate()).ended).rejects.toThrow("a replicator with 2 partitions is writing");
});

test("it rides out restarts of the hub and of Postgres, and reconciles once its cursor is gone", async () => {
  const postgres = await privatePostgres();
  const rig = await startRig(postgres);
  await rig.play();
  const first = await rig.replicate({ metricsPort: 0 });
  const metrics = async () => (await fetch(`${first.url}/metrics`)).text();
  await rig.untilEqual();
  await rig.stopHub();
  await expect.poll(metrics).toMatch("lyman_replicator_connected 0");
  await rig.startHub();
  await expect.poll(metrics).toMatch("lyman_replicator_connected 1");
  await postgres.stop();
  await expect.poll(metrics).toMatch("lyman_replicator_connected 0");
  await rig.play();
  await postgres.start();
  await rig.untilEqual();
  await expect.poll(metrics).toMatch(/connected 1\n.*backfill_ratio 1\n.*lag_seconds 0\n.*events_total [1-9]/s);
  expect((await metrics()).match(/(?<=^# TYPE ).*/gm).sort()).toEqual(pinnedUnder("replicator-metric"));
  expect(first.logged(/starting a backfill/)).toHaveLength(1);
  await first.stop();

  await rig.play();
  await rig.stopHub();
  await rig.startHub({}, () => Date.now() + 4 * 86_400_000);
  await expect.poll(async () => (await rig.client.getEvents({ startId: 0, pageSize: 1 })).events).toEqual([]);
  const second = await rig.replicate();
  await rig.untilEqual();
  expect(second.logged(/no longer has the last event/)).toHaveLength(1);
  expect(await wrongRoots(rig.query)).toEqual([]);
  await second.caughtUp();
  await second.stop();

  // Doing it all again touches no row.
  const newest = () =>
    rig.query(
      "select max(updated_at)::text from (select updated_at from messages union all select updated_at from casts union all select updated_at from signers) rows",
    );
  const before = await newest();
  await (await rig.replicate({ reconcile: true })).caughtUp();
  expect(await newest()).toEqual(before);
});

test("it stops although a write waits for a lock", async () => {
  const rig = await startRig(postgres);
  const replicator = await rig.replicate();
  await replicator.caughtUp();
  const holder = new pg.Client(rig.url);
  await holder.connect();
  onTestFinished(() => holder.end());
  await holder.query("begin; lock table messages");
  await rig.play(20);
  await expect.poll(() => rig.query("select 1 from pg_locks where not granted")).toHaveLength(1);
  await replicator.stop();
  await holder.query("rollback");
  await rig.replicate();
  await rig.untilEqual();
});

test("--fids holds only those, and follows a change of the list", async () => {
  const rig = await startRig(postgres);
  await rig.play(100);
  const fids = [{ first: 11, last: 12 }];
  const narrow = await rig.replicate({ fids });
  await rig.play(100);
  await rig.untilEqual([11, 12]);
  await expect((await rig.replicate({ fids })).ended).rejects.toThrow("another replicator is writing partition 0/1");
  await narrow.stop();
  await rig.replicate({ fids: [{ first: 12, last: 13 }] });
  await rig.untilEqual([12, 13]);
  expect(
    (await verifyReplica({ hub: rig.grpc, postgresUrl: rig.url, partition: WHOLE, fids: [{ first: 13, last: 13 }] }))
      .count,
  ).toBe(0);
});

test("verify lists what differs, and --reconcile repairs it", async () => {
  const rig = await startRig(postgres);
  await rig.play();
  await rig.play();
  const replicator = await rig.replicate();
  await rig.untilEqual();
  await replicator.stop();
  const one = (table) => `id = (select id from ${table} where deleted_at is null order by hash limit 1)`;
  await rig.query(`
    delete from reactions where ${one("reactions")};
    update casts set text = 'forged' where ${one("casts")};
    insert into links (timestamp, fid, target_fid, type, hash) values (now(), 999, 1, 'follow', '\\x01');
    insert into messages select gen_random_uuid(), now(), now(), now(), null, null, null, 999, 5, 1, 1, '\\x01', '', '', '{}', '';
    update fids set custody_address = '' where fid = 12;
    insert into fnames (registered_at, fid, type, username) values (now(), 998, 1, 'ghost')`);
  const { code, stdout } = await rig.box.run(
    "replicate",
    "--hub",
    rig.grpc,
    "verify",
    "--postgres-url",
    rig.url,
    "--json",
  );
  const found = JSON.parse(stdout).differences.map(({ table, kind }) => `${kind} ${table}`);
  expect([code, found.sort()]).toEqual([
    2,
    ["different casts", "different fids", "extra fnames", "extra links", "extra messages", "missing reactions"],
  ]);
  expect(JSON.parse(stdout).differences).toContainEqual({
    table: "links",
    kind: "extra",
    fid: 999,
    key: { hash: "0x01" },
  });
  await (await rig.replicate({ reconcile: true })).caughtUp();
  expect((await verifyReplica({ hub: rig.grpc, postgresUrl: rig.url, partition: WHOLE })).count).toBe(0);
});

test("the columns and bodies are upstream's, and the queries of docs/guides/replicator.md give what they say", async () => {
  const rig = await startRig(postgres);
  await rig.replicate();
  for (const event of [alice, bob].flatMap((user) => user.onboarding())) await rig.admin.submitOnChainEvent(event);
  const idOf = ({ data, hash }) => ({ fid: data.fid, hash });
  const like = (user, cast) =>
    user.sign(MessageType.REACTION_ADD, 9, { reactionBody: { type: 1, targetCastId: idOf(cast) } });
  const root = alice.cast(1, "root", { parentUrl: "https://a.example", embedsDeprecated: ["old"] });
  const reply = bob.cast(2, "reply", { parentCastId: idOf(root), embeds: [{ castId: idOf(root) }] });
  const [deep, gone] = [
    alice.cast(3, "deep", { parentCastId: idOf(reply) }),
    bob.cast(4, "gone", { parentCastId: idOf(root) }),
  ];
  const follow = alice.sign(MessageType.LINK_ADD, 5, {
    linkBody: { type: "follow", targetFid: 2, displayTimestamp: 7 },
  });
  const messages = [
    deep,
    reply,
    root,
    gone,
    bob.removeCast(6, gone.hash),
    follow,
    like(alice, reply),
    like(bob, reply),
    like(bob, root),
    verifySolana(bob, 8, bob.key),
  ];
  for (const { bytes } of messages) await rig.client.submitMessage(bytes);
  await rig.untilEqual([1, 2]);

  const bodies = new Map(
    (await rig.query("select hash, body from messages")).map(({ hash, body }) => [hex(hash), body]),
  );
  const castId = { fid: 1, hash: `0x${hex(root.hash)}` };
  expect([root, reply, messages[4], follow, messages[8], messages[9]].map(({ hash }) => bodies.get(hex(hash)))).toEqual(
    [
      { text: "root", embeds: [{ url: "old" }], mentions: [], mentionsPositions: [], parentUrl: "https://a.example" },
      { text: "reply", embeds: [{ castId }], mentions: [], mentionsPositions: [], parentCastId: castId },
      { targetHash: `0x${hex(gone.hash)}` },
      { type: "follow", targetFid: 2, displayTimestamp: 1_609_459_207_000 },
      { type: 1, targetCastId: castId },
      {
        address: expect.stringMatching(/^[1-9A-Za-z]{43,44}$/),
        claimSignature: expect.stringMatching(/^0x/),
        blockHash: "4vJ9JU1bJJE96FWSJKvHsmmFADCg4gpZQff4P3bkLKi",
        protocol: 1,
      },
    ],
  );
  const [{ id, created_at }] = await rig.query("select id, created_at from links");
  expect(Math.abs(Number.parseInt(id.replace("-", "").slice(0, 12), 16) - created_at)).toBeLessThan(60_000);

  const page = readFileSync(join(import.meta.dirname, "../../docs/guides/replicator.md"), "utf8");
  const columns = await rig.query(
    "select table_name, string_agg(column_name, ' ' order by ordinal_position) as names from information_schema.columns where table_schema = 'public' and table_name not like 'lyman%' and column_name not in ('id', 'created_at', 'updated_at') group by 1",
  );
  expect(columns).toHaveLength(12);
  for (const { table_name, names } of columns)
    expect(page).toContain(`| \`${table_name}\` | ${names.split(" ").join(", ")} |`);
  const queries = [...page.matchAll(/^```sql\n(.*?)^```/gms)].map(([, text]) =>
    text.replace(/\\x[\da-f]{40}/g, `\\x${hex(root.hash)}`),
  );
  const texts = async (query) => (await rig.query(query)).map(({ text, likes }) => (likes ? `${text} ${likes}` : text));
  expect(await Promise.all(queries.map(texts))).toEqual([["root", "reply", "deep"], ["reply"], ["reply 2", "root 1"]]);
});

test("a real chain's keys have their requests, and go when a reorg undoes them", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 1 });
  onTestFinished(devnet.stop);
  const rig = await startRig(postgres);
  await rig.replicate({ hub: devnet.hubs[0].grpc, reorgCheckMs: 0 });
  const chain = createTestClient({ mode: "anvil", transport: http(devnet.chain.url) });
  const signers = () =>
    rig.query(
      "select requester_fid::int, metadata->>'requestSigner' as signer, username from signers join chain_events on chain_events.id = add_chain_event_id join fnames on fnames.fid = signers.fid",
    );
  const row = { requester_fid: 1, signer: devnet.accounts[0].custodyAddress.toLowerCase(), username: "user1" };
  const id = await chain.snapshot();
  await new Wallet(devnet, 0).addKey(new TestUser(5).key.publicKey);
  await expect.poll(signers).toEqual([row, row]);
  await chain.revert({ id });
  await chain.mine({ blocks: 6, interval: 0 });
  await expect.poll(signers).toEqual([row]);
});

test("a wrong URL, missing rights or a foreign schema gives one line", async () => {
  const rig = await startRig(postgres);
  const complaintOf = (postgresUrl) =>
    rig
      .replicate({ postgresUrl })
      .then(({ ended }) => ended)
      .catch(({ name, message }) => `${name}: ${message}`);
  await rig.query("create role guest login");
  await rig.query("create database latin encoding 'LATIN1' template template0");
  const asGuest = rig.url.replace("lyman:", "guest:");
  expect(await complaintOf(asGuest)).toMatch(
    /^SetupError: cannot use Postgres at .*: permission denied for schema public$/,
  );
  expect(await complaintOf(rig.url.replace(/\w+$/, "latin"))).toMatch(/^SetupError: .* its encoding is LATIN1/);
  await rig.query("create table messages (x int)");
  expect(await complaintOf(rig.url)).toMatch(/^SetupError: .* tables that Lyman did not make \(messages\)/);
  await expect(verifyReplica({ hub: rig.grpc, postgresUrl: rig.url, partition: WHOLE })).rejects.toThrow(
    "it has no tables of Lyman's replicator",
  );

  await rig.query("drop table messages");
  await (await rig.replicate()).stop();
  await rig.query("alter table casts drop column text");
  await rig.play(20);
  const dying = rig.box.run("replicate", "--hub", rig.grpc, "--postgres-url", rig.url);
  await expectOneLine(dying, /cannot use Postgres at .*"text"/);
  expect(JSON.stringify(await dying)).not.toContain(PASSWORD);
  await expectOneLine(
    rig.box.run("replicate", "--postgres-url", `mysql://me:${PASSWORD}@127.0.0.1/db`),
    /^lyman: --postgres-url is not valid. Give postgres:/,
  );
});
