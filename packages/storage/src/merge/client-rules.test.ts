import { farcasterToUnixTime, OnChainEventType, toFarcasterTime, UserDataType } from "@lyman/protocol";
import { withStorage } from "@lyman/testing/storage";
import { alice, mergeChain } from "@lyman/testing/storage-helpers";
import { expect, test } from "vitest";

const NOW = toFarcasterTime(Date.UTC(2026, 9, 1));
const DAY = 86_400;
const lapsedPro = alice.chainEvent(OnChainEventType.EVENT_TYPE_TIER_PURCHASE, {
  blockNumber: 9,
  blockTimestamp: farcasterToUnixTime(NOW - 40 * DAY),
  tierPurchaseEventBody: { tierType: 1, forDays: 30 },
});
const [lower, higher] = [1, 2]
  .map((fid) => alice.compactLinks(NOW, [fid], "block"))
  .sort((a, b) => a.hash.compare(b.hash));

test.each([
  ["a compact state with no targets", alice.compactLinks(NOW, []), /at least one target/],
  ["a compact state of the same second", higher, /same second/],
  ["a reaction of type 0", alice.react(NOW, "u", 0), /a like or a recast/],
  ["an empty GitHub name", alice.setProfile(NOW, "", UserDataType.GITHUB), /cannot be empty/],
  ["a banner dated within lapsed Pro", alice.setProfile(NOW - 20 * DAY, "a", UserDataType.BANNER), /no longer has/],
  ["a loan of all units", alice.lend(NOW, 2, 3), /can lend 2 more units/],
  ["an old loan", alice.lend(NOW - 601, 2, 1), /601 s ago/],
])("%s is rejected from a client, as by Snapchain, but is merged from a peer", (_, message, reason) =>
  withStorage(
    async (storage) => {
      await mergeChain(storage, ...alice.onboarding(3), lapsedPro);
      expect(await storage.mergeMessages([lower], { isFromClient: true })).toEqual([undefined]);
      const [rejection] = await storage.mergeMessages([message], { isFromClient: true });
      expect(rejection?.message).toMatch(reason);
      expect(await storage.mergeMessages([message])).toEqual([undefined]);
    },
    { clock: () => farcasterToUnixTime(NOW) * 1000 },
  ),
);
