// Snapchain takes some records that Lyman cannot store. They are reported for what they are, and cost nothing else.
import { encode, MessageData, MessageType } from "@lyman/protocol";
import { alice, bob, hex, toSdk } from "@lyman/testing/fixtures";
import { expect, test } from "vitest";
import { linesOfHub } from "./judge.ts";
import { startNetwork } from "./main-network.ts";
import { listOf, mirrorRig, untilProblems } from "./rig.ts";

const HUGE = 2 ** 60;
const ALICE = { fids: listOf([1]) };
const CHANNEL_MESSAGE_TYPE = 18;

/** The SDK can encode such a message, but not decode it. */
const asSent = ({ data, hash, signature, signer }) => ({
  ...{ data, hash, signature, signer, hashScheme: 1, signatureScheme: 1 },
  dataBytes: encode(MessageData, data),
});
const prove = (user, time, name, timestamp) =>
  user.sign(MessageType.USERNAME_PROOF, time, {
    usernameProofBody: { name: Buffer.from(name), fid: user.fid, type: 2, timestamp },
  });
const heldBy = async ({ grpc }) => (await linesOfHub(grpc, [1])).filter((line) => / (message|name) /.test(line));
const lineOf = ({ hash }) => expect.stringContaining(hex(hash));

test.each(["listed", "streamed"])("%s records with integers over 2^53 are no forgeries", async (way) => {
  const { node, post } = await startNetwork();
  const [mention, plain] = [alice.cast(1, "", { mentions: [HUGE], mentionsPositions: [0] }), alice.cast(5)];
  const send = () =>
    post(
      ...[mention, alice.link(2, HUGE), prove(alice, 3, "huge.eth", HUGE), prove(bob, 3, "bob.eth", HUGE)].map(asSent),
      alice.prove(4, "alice.eth"),
      plain,
    );
  if (way === "listed") send();
  node.forgetEvents();
  const mirror = await mirrorRig(node.address).start(ALICE);
  await mirror.caughtUp;
  if (way === "streamed") send();

  await expect.poll(() => heldBy(mirror)).toEqual([lineOf(plain), expect.stringContaining("alice.eth")]);
  await untilProblems(mirror, ["upstream_unsupported"]);
  expect((await mirror.client.getStatus({})).mirror).toMatchObject({ refused: 3, unsupported: 3 });
  expect(mirror.logged(/rejected a record/)).toContainEqual(
    expect.stringContaining(`message 0x${hex(mention.hash)} of fid 1 holds an integer over 2^53`),
  );
  expect(mirror.logged(/following failed/)).toEqual([]);
});

test("what a skipped message replaces or compacts is still deleted", async () => {
  const { node, post } = await startNetwork();
  const kept = alice.link(2, 3);
  post(alice.link(1, 2), kept, alice.compactLinks(3, [2, 3]), asSent(alice.link(4, HUGE)), alice.prove(5, "alice.eth"));
  node.forgetEvents();
  const mirror = await mirrorRig(node.address).start(ALICE);
  await mirror.caughtUp;
  expect(await heldBy(mirror)).toHaveLength(4);
  post(asSent(alice.compactLinks(6, [3, HUGE])), asSent(prove(alice, 7, "alice.eth", HUGE)));
  await expect.poll(() => heldBy(mirror)).toEqual([lineOf(kept)]);
  await untilProblems(mirror, ["upstream_unsupported"]);
  // The link, the compact state, the proof's message and the listed proof, however often the lists were read.
  expect((await mirror.client.getStatus({})).mirror).toMatchObject({ refused: 4, unsupported: 4 });
});

test("a message of an unknown type is reported as that, and a forgery beside it as a forgery", async () => {
  const { node, post } = await startNetwork();
  const mirror = await mirrorRig(node.address).start(ALICE);
  await mirror.caughtUp;
  const unknown = (user) => user.sign(CHANNEL_MESSAGE_TYPE, 1, { userDataBody: {} });
  post(unknown(alice), unknown(bob), { ...toSdk(alice.cast(2)), signer: bob.key.publicKey });
  await untilProblems(mirror, ["upstream_unsupported", "upstream_refused"]);
  expect((await mirror.client.getStatus({})).mirror).toMatchObject({ refused: 2, unsupported: 1 });
  expect(mirror.logged(/of fid 1 has type 18, which Lyman does not store/)).toHaveLength(1);
});
