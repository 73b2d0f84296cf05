import { join } from "node:path";
import { signAs } from "@lyman/devnet/sign";
import { Message, MessageType } from "@lyman/protocol";
import { alice, expectOneLine, rawClient, sandbox, toSdk } from "@lyman/testing/fixtures";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";
import { linesOfHub, linesOfSnapchain } from "./judge.ts";
import { FIDS, startNetwork } from "./main-network.ts";
import { listOf } from "./rig.ts";

test("a fork holds a copy, to which dev accounts reply, and sends nothing upstream", async () => {
  const [{ node, play }, box] = [await startNetwork(), sandbox()];
  const cast = alice.sign(MessageType.CAST_ADD, 5, { network: 1, castAddBody: { text: "on mainnet" } });
  play();
  node.merge(toSdk(cast));
  node.endBlock();
  const copied = linesOfSnapchain(node, [1, 2]);
  const copiedIn = async ({ grpc }) => (await linesOfHub(grpc, FIDS)).filter((line) => /^\d /.test(line));
  const dev = await box.startDev(
    "--fork",
    node.address,
    "--fids",
    "1,2",
    "--accounts",
    1,
    "--hubs",
    1,
    "--data-dir",
    "fork",
  );
  const {
    accounts: [account],
    hubs,
  } = dev.info;
  expect(account).toMatchObject({ fid: 100_000_001, username: "user100000001" });

  const castId = { fid: 1, hash: cast.hash };
  for (const { bytes } of [
    signAs(account, MessageType.CAST_ADD, { castAddBody: { text: "a reply", parentCastId: castId } }),
    signAs(account, MessageType.REACTION_ADD, { reactionBody: { type: 1, targetCastId: castId } }),
    signAs(account, MessageType.LINK_ADD, { linkBody: { type: "follow", targetFid: 1 } }),
  ])
    await rawClient(hubs[0].grpc).submitMessage(bytes);
  expect(await box.run("cast", "hello")).toMatchObject({ code: 0 });
  expect(await copiedIn(hubs[0])).toEqual(copied);
  expect(node.calls.filter((call) => !/^(get|subscribe)/.test(call))).toEqual([]);
  await dev.stop();

  // A later run needs no upstream, and a new hub gets the copy too.
  node.stop();
  const dataDir = join(box.dir, "fork");
  await expect(startDevnet({ dataDir, fork: { address: node.address, fids: listOf([3]) } })).rejects.toThrow(
    "a fork of other fids",
  );
  const again = await startDevnet({
    dataDir,
    accounts: 1,
    hubs: 2,
    fork: { address: node.address, fids: listOf([2, 1]) },
  });
  onTestFinished(again.stop);
  const second = rawClient(again.hubs[1].grpc);
  const lastAuthor = async (reading) => (await reading).messages.map((bytes) => Message.decode(bytes).data.fid).at(-1);
  const reads = () => [
    second.getCastsByParent({ parentCastId: castId }),
    second.getReactionsByTarget({ targetCastId: castId }),
    second.getLinksByTarget({ targetFid: 1 }),
  ];
  await expect.poll(() => Promise.all(reads().map(lastAuthor))).toEqual(Array(3).fill(account.fid));
  expect(await copiedIn(again.hubs[1])).toEqual(copied);
  await expectOneLine(box.run("dev", "--fork", node.address), /--fork needs --fids/);
});
