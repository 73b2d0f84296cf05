// The published REST client signs for mainnet only, so its hub runs as network 1 on the local chain.

import { quickSandbox } from "@lyman/testing/fixtures";
import { HubRestAPIClient } from "@standard-crypto/farcaster-js-hub-rest";
import { startDevnet } from "lyman/devnet";
import { expect, onTestFinished, test } from "vitest";

async function all(items) {
  const list = [];
  for await (const item of items) if (list.push(item) > 100) throw new Error("the list does not end");
  return list;
}

const hashes = (messages) => messages.map(({ hash }) => hash).sort();

test("@standard-crypto/farcaster-js-hub-rest writes, reads and pages", async () => {
  const devnet = await startDevnet({ hubs: 1, accounts: 3 });
  onTestFinished(() => devnet.stop());
  const hub = await quickSandbox().startHub("hub", ["-n", 1, "-l", devnet.chain.url]);
  const rest = new HubRestAPIClient({ hubUrl: hub.http });
  const [{ signerKey, custodyAddress }] = devnet.accounts;
  await expect.poll(() => rest.listOnChainEventsByFid(3, "EVENT_TYPE_SIGNER")).toHaveLength(1);
  const byOnes = { pageSize: 1 };
  expect(await all(rest.listFids(byOnes))).toEqual([1, 2, 3]);

  const url = "https://example.test/a b?c=d&e=%20";
  const root = await rest.submitCast(
    { text: "root", parentUrl: url, mentions: [2], mentionsPositions: [0] },
    1,
    signerKey,
  );
  const id = { fid: 1, hash: root.hash };
  const reply = await rest.submitCast({ text: "reply", parentCastId: id }, 1, signerKey);
  expect(await rest.getCastById(id)).toEqual(root);
  expect(hashes(await all(rest.listCastsByFid(1, { ...byOnes, reverse: true })))).toEqual(hashes([root, reply]));
  expect(await all(rest.listCastsByParent(id))).toEqual([reply]);
  expect(await all(rest.listCastsByParent({ url }))).toEqual([root]);
  expect(await all(rest.listCastsByMention(2, byOnes))).toEqual([root]);
  await rest.removeCast(reply.hash, 1, signerKey);
  expect(await rest.getCastById({ fid: 1, hash: reply.hash })).toBeNull();

  const like = await rest.submitReaction({ type: "like", target: id }, 1, signerKey);
  const recast = await rest.submitReaction({ type: "recast", target: { url } }, 1, signerKey);
  const likeId = { fid: 1, targetFid: 1, targetHash: root.hash, reactionType: "REACTION_TYPE_LIKE" };
  expect(await rest.getReactionById(likeId)).toEqual(like);
  expect(await all(rest.listReactionsByFid(1, "REACTION_TYPE_LIKE"))).toEqual([like]);
  expect(await all(rest.listReactionsByCast(1, root.hash, "REACTION_TYPE_LIKE"))).toEqual([like]);
  expect(await all(rest.listReactionsByTarget(url, "REACTION_TYPE_RECAST"))).toEqual([recast]);
  await rest.removeReaction({ type: "like", target: id }, 1, signerKey);
  expect(await rest.getReactionById(likeId)).toBeNull();

  const follow = await rest.followUser(2, 1, signerKey);
  expect([
    await rest.getLinkById(1, 2),
    ...(await all(rest.listLinksByFid(1))),
    ...(await all(rest.listLinksByTargetFid(2))),
  ]).toEqual([follow, follow, follow]);
  await rest.unfollowUser(2, 1, signerKey);
  await rest.removeVerification(custodyAddress, 1, signerKey);
  expect([
    await rest.getLinkById(1, 2),
    await rest.getSpecificUserDataByFid(1, "USER_DATA_TYPE_BIO"),
    await rest.getUsernameProof("nobody"),
  ]).toEqual([null, null, null]);
  expect([
    await all(rest.listVerificationsByFid(1)),
    await all(rest.listAllUserDataByFid(1)),
    await rest.listUsernameProofsForFid(1),
  ]).toEqual([[], [], []]);

  expect((await rest.getStorageLimitsByFid(1))[0]).toMatchObject({
    storeType: "STORE_TYPE_CASTS",
    name: "CASTS",
    limit: 100_000,
    used: 2,
  });
  expect(await rest.getOnChainSignerEventBySigner(1, root.signer)).toMatchObject({
    signerEventBody: { key: root.signer },
  });
  expect(await rest.getOnChainIdRegistryEventByAddress(custodyAddress)).toMatchObject({
    fid: 1,
    idRegisterEventBody: { to: custodyAddress.toLowerCase() },
  });
  expect(await rest.getHubInfo({ includeDbStats: true })).toMatchObject({
    peerId: hub.peerId,
    dbStats: { numFidEvents: 3 },
  });
  const events = await all(rest.listHubEvents());
  expect(events).toHaveLength(3 * 3 + 9);
  expect(await rest.getHubEventById(events[9].id)).toMatchObject({
    type: "HUB_EVENT_TYPE_MERGE_MESSAGE",
    mergeMessageBody: { message: root },
  });
});
