import { UserDataType } from "@lyman/protocol";
import { alice, bob, hex, ok, range, startKnownHub, verifySolana } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { expect, test } from "vitest";

const itemsIn = (page) => page.messages ?? page.events ?? page.signers ?? page.fids;

async function joinPages(call, request, betweenPages = async () => {}) {
  const items = [];
  let pageToken: Uint8Array | undefined;
  do {
    const page = await ok(call({ ...request, pageToken }));
    items.push(...itemsIn(page));
    pageToken = page.nextPageToken;
    await betweenPages();
  } while (pageToken?.length && items.length < 50_000);
  return items;
}

const replyTo = (user, time, parentUrl, text = undefined) =>
  user.cast(time, text, { parentUrl, mentions: [9], mentionsPositions: [0] });

test("every list, at any page size and in both directions, joins to the whole", async () => {
  const { client, post, adminCalls } = await startKnownHub();
  for (const n of range(4)) {
    for (const event of [new TestUser(1, n).addKey(), new TestUser(2 + n).register()])
      await ok(adminCalls.submitOnChainEvent(event));
  }
  const fields = [UserDataType.PFP, UserDataType.DISPLAY, UserDataType.BIO, UserDataType.URL];
  await post(
    ...[alice, bob].flatMap((user) =>
      range(4).flatMap((n) => [
        replyTo(user, 10 + (n % 2), "u", `reply ${n}`),
        replyTo(user, n, "u/longer"),
        user.removeCast(n, Buffer.alloc(20, n)),
        user.react(n, `t${n >> 1}`, 1 + (n % 2)),
        user.react(n, `t1/${n}`),
        user.unreact(n, `gone${n}`),
        user.link(n, 7, `type${n}`),
        user.link(n, 20 + n),
        user.unlink(n, 30 + n),
        user.compactLinks(1, [9], `state${n}`),
        verifySolana(user, n, new TestUser(100 * user.fid, n).key),
        user.unverify(n, Buffer.alloc(20, n)),
        user.setProfile(n, "v", fields[n - 1]),
      ]),
    ),
  );

  const fid = 1;
  for (const [name, request, count] of [
    ["getCastsByFid", { fid }, 8],
    ["getCastsByParent", { parentUrl: "u" }, 8],
    ["getCastsByMention", { fid: 9 }, 16],
    ["getReactionsByFid", { fid }, 8],
    ["getReactionsByFid", { fid, reactionType: 2 }, 2],
    ["getReactionsByTarget", { targetUrl: "t1" }, 4],
    ["getReactionsByCast", { targetUrl: "t1", reactionType: 1 }, 2],
    ["getLinksByFid", { fid }, 8],
    ["getLinksByFid", { fid, linkType: "follow" }, 4],
    ["getLinksByTarget", { targetFid: 7 }, 8],
    ["getLinksByTarget", { targetFid: 7, linkType: "type3" }, 2],
    ["getLinkCompactStateMessageByFid", { fid }, 4],
    ["getUserDataByFid", { fid }, 4],
    ["getVerificationsByFid", { fid }, 4],
    ["getAllCastMessagesByFid", { fid, startTimestamp: 2, stopTimestamp: 10 }, 8],
    ["getAllReactionMessagesByFid", { fid }, 12],
    ["getAllLinkMessagesByFid", { fid }, 12],
    ["getAllVerificationMessagesByFid", { fid }, 8],
    ["getAllUserDataMessagesByFid", { fid }, 4],
    ["getFids", { shardId: 1 }, 6],
    ["getOnChainEvents", { fid, eventType: 1 }, 5],
    ["getOnChainSignersByFid", { fid }, 5],
    ["getSignersByFid", { fid, requesterFids: [] }, 5],
    ["getEvents", { startId: 0 }, 6 + 8 + 104],
  ]) {
    const whole = itemsIn(await ok(client[name](request)));
    expect(whole, name).toHaveLength(count);
    for (const pageSize of [1, 2, 3, count + 1]) {
      expect(await joinPages(client[name], { ...request, pageSize }), name).toEqual(whole);
      expect(await joinPages(client[name], { ...request, pageSize, reverse: true }), name).toEqual(whole.toReversed());
    }
  }
});

test.each([false, true])("while writes go on, what stays is listed exactly once (reverse: %s)", async (reverse) => {
  const { client, post } = await startKnownHub();
  const [lasting, fleeting] = [alice, bob].map((user) => range(30).map((n) => replyTo(user, n * 10, "u")));
  await post(...lasting, ...fleeting);
  const order = reverse ? fleeting.toReversed() : fleeting;
  let turn = 0;
  // Removes casts at and around the token, and adds others on both sides of it.
  const churn = async () => {
    const doomed = order.splice(0, 2).map(({ hash }) => bob.removeCast(1, hash));
    if (++turn < 15) await post(...doomed, replyTo(bob, turn * 20 + 1, "u"), replyTo(bob, 302 - turn * 20, "u"));
  };
  const listed = await joinPages(client.getCastsByParent, { parentUrl: "u", pageSize: 4, reverse }, churn);
  const hashes = (messages) => messages.map(({ hash }) => hex(hash));
  expect(new Set(hashes(listed)).size).toBe(listed.length);
  expect(hashes(listed.filter(({ data }) => data.fid === 1))).toEqual(hashes(reverse ? lasting.toReversed() : lasting));
});

test("a list larger than a client's 4 MiB comes in shorter pages", async () => {
  const { client, post } = await startKnownHub();
  const embeds = range(2).map((n) => ({ url: String(n).repeat(256) }));
  await post(...range(1400).map((time) => alice.cast(time, "x".repeat(1024), { type: 1, embeds })));
  for (const [call, request, count] of [
    [client.getCastsByFid, { fid: 1 }, 1400],
    [client.getEvents, { startId: 0 }, 1406],
  ]) {
    expect(itemsIn(await ok(call(request))).length).toBeLessThan(1400);
    expect(await joinPages(call, request)).toHaveLength(count);
  }
});
