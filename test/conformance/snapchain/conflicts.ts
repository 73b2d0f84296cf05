// A seeded stream of adds and removes on a few targets and seconds, so that most of them meet a conflict.
import { UserDataType } from "@lyman/protocol";
import { range } from "@lyman/testing/fixtures";
import fc from "fast-check";
import { Account, filled, wallet } from "./account.ts";
import { chain, read, submit } from "./steps.ts";

const FIDS = [20, 21, 22, 23];
const LISTS = ["Cast", "Reaction", "Link", "Verification", "UserData"].map((kind) => `getAll${kind}MessagesByFid`);
const LIVE_LISTS = [
  "getCastsByFid",
  "getReactionsByFid",
  "getLinksByFid",
  "getVerificationsByFid",
  "getCastsByMention",
];

export async function conflicts(now, seed, count) {
  const users = FIDS.map((fid) => new Account(fid, now));
  const steps = chain(...users.flatMap((user) => user.onboarding(5)));
  const casts = [];
  const dice = fc.sample(fc.noBias(fc.tuple(fc.nat(9), fc.nat(3), fc.nat(3), fc.nat(5))), { seed, numRuns: count });
  for (const [kind, who, target, second] of dice) {
    const [user, time, url] = [users[who], now - 10 + second, `https://example.com/${target}`];
    const address = wallet(3000 + 10 * who + target);
    const message = await [
      () => user.cast(time, "a", { parentUrl: url }),
      () => user.cast(time, "b", { mentions: [FIDS[target]], mentionsPositions: [0] }),
      () => user.removeCast(time, casts.filter(({ data }) => data.fid === user.fid)[target]?.hash ?? filled(20)),
      () => user.react(time, url, 1 + (second % 2)),
      () => user.unreact(time, url, 1 + (second % 2)),
      () => user.link(time, FIDS[target]),
      () => user.unlink(time, FIDS[target]),
      () => user.setProfile(time, `value ${target}`, target % 2 ? UserDataType.BIO : UserDataType.DISPLAY),
      () => user.verifyWallet(time, address),
      () => user.unverify(time, address.address),
    ][kind]();
    if (kind < 2) casts.push(message);
    steps.push(submit(`conflicts: message ${steps.length}`, message));
  }
  for (const [index, fid] of FIDS.entries()) {
    const paging = { pageSize: 5, reverse: index % 2 === 1 };
    steps.push(...[...LISTS, ...LIVE_LISTS].map((call) => read(call, { fid, ...paging })));
    steps.push(read("getLinksByTarget", { targetFid: fid, linkType: "follow", ...paging }));
  }
  for (const url of range(4, 0).map((target) => `https://example.com/${target}`)) {
    steps.push(
      read("getCastsByParent", { parentUrl: url }),
      read("getReactionsByTarget", { targetUrl: url, reactionType: 1 }),
    );
  }
  return steps;
}
