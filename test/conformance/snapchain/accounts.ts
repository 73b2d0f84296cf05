// Stories in which the answer depends on what the account holds. Each has fids of its own, so that a difference in one
// cannot spill into the next.
import { SignerEventType, UserDataType } from "@lyman/protocol";
import { range } from "@lyman/testing/fixtures";
import { Account, filled, wallet } from "./account.ts";
import { chain, fname, read, submit } from "./steps.ts";

const casts = ({ fid }) => read("getAllCastMessagesByFid", { fid });
const links = ({ fid }) => read("getAllLinkMessagesByFid", { fid });

/** Each takes an account that has a key and three units, a second one like it, and the time. */
const STORIES = {
  "a removed onchain key": (user, _, now) => [
    submit("a cast", user.cast(now - 9)),
    ...chain(user.removeKey()),
    submit("a cast after the removal", user.cast(now)),
    casts(user),
  ],
  "a reset key": (user, _, now) => [
    submit("a cast", user.cast(now - 9)),
    ...chain(user.keyEvent(SignerEventType.ADMIN_RESET, 50)),
    submit("a cast after the reset", user.cast(now)),
    casts(user),
  ],
  "no storage": (user, _, now) => {
    const [none, expired] = [500, 600].map((more) => new Account(user.fid + more, now));
    return [
      ...chain(none.register(), none.addKey(), expired.register(), expired.addKey(), expired.rent(1, 1_610_000_000)),
      submit("a cast without a rent", none.cast(now)),
      submit("a cast with an expired rent", expired.cast(now)),
      casts(none),
      casts(expired),
    ];
  },
  "a full set": (user, _, now) => {
    const small = new Account(user.fid + 500, now);
    return [
      ...chain(...small.onboarding()),
      ...range(102).map((second) => submit(`cast ${second}`, small.cast(now - 200 + second, "a"))),
      submit("a cast older than all", small.cast(now - 300)),
      casts(small),
    ];
  },
  "six verifications on one unit": async (user, _, now) => {
    const small = new Account(user.fid + 500, now);
    const verifications = await Promise.all(range(6).map((n) => small.verifyWallet(now + n, wallet(2000 + n))));
    return [
      ...chain(...small.onboarding()),
      ...verifications.map((message, index) => submit(`verification ${index + 1}`, message)),
      read("getVerificationsByFid", { fid: small.fid }),
    ];
  },
  "one address for two fids": async (user, other, now) => [
    submit("the first", await user.verifyWallet(now, wallet(2100))),
    submit(
      "a primary address",
      user.setProfile(now, wallet(2100).hex, UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM),
    ),
    submit("the second", await other.verifyWallet(now + 1, wallet(2100))),
    read("getVerificationsByFid", { fid: user.fid }),
    read("getVerificationsByFid", { fid: other.fid }),
  ],
  "a removed verification": async (user, _, now) => [
    submit("the verification", await user.verifyWallet(now, wallet(2200))),
    submit(
      "a primary address",
      user.setProfile(now, wallet(2200).hex, UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM),
    ),
    submit("its removal", user.unverify(now + 1, wallet(2200).address)),
    read("getUserDataByFid", { fid: user.fid }),
  ],
  "an fname that moves": (user, other, now) => {
    const proof = ({ fid, custodyAddress: owner, boughtAt }, later) =>
      fname({ name: Buffer.from("moving"), fid, owner, timestamp: boughtAt + later, signature: filled(65) });
    return [
      proof(user, 0),
      submit("its holder's username", user.setProfile(now, "moving", UserDataType.USERNAME)),
      submit("another's username", other.setProfile(now, "moving", UserDataType.USERNAME)),
      proof(other, 1),
      submit("the new holder's username", other.setProfile(now + 1, "moving", UserDataType.USERNAME)),
      read("getUserDataByFid", { fid: other.fid }),
    ];
  },
  "lapsed Pro": (user, _, now) => [
    ...chain(user.buyPro(user.boughtAt - 40 * 86_400)),
    submit("a banner", user.setProfile(now, "a", UserDataType.BANNER)),
    submit("a banner dated within the term", user.setProfile(now - 30 * 86_400, "a", UserDataType.BANNER)),
  ],
  "a compact state": (user, _, now) => [
    ...[1, 2, 3].map((target) => submit(`a follow of ${target}`, user.link(now - 9, target))),
    submit("an unfollow", user.unlink(now - 9, 4)),
    submit("a later follow", user.link(now, 5)),
    submit("the state", user.compactLinks(now - 5, [1, 6])),
    submit("an old follow in the state", user.link(now - 8, 6)),
    submit("an old follow outside the state", user.link(now - 8, 7)),
    submit("an old unfollow", user.unlink(now - 8, 1)),
    submit("an older state", user.compactLinks(now - 6, [2])),
    links(user),
  ],
  "a compact state and another type of link": (user, _, now) => [
    submit("a block", user.link(now - 9, 1, "block")),
    submit("the state", user.compactLinks(now - 5, [2])),
    links(user),
  ],
  "a compact state and a link of one second": (user, _, now) => [
    submit("the link", user.link(now, 1)),
    submit("the state", user.compactLinks(now, [2])),
    links(user),
  ],
  "two compact states of one second": (user, _, now) =>
    [user.compactLinks(now, [1]), user.compactLinks(now, [2])]
      .sort((a, b) => a.hash.compare(b.hash))
      .map((state, index) => submit(index ? "the higher hash" : "the lower hash", state)),
  loans: (user, other, now) => [
    submit("a loan an hour old", user.lend(now - 3600, other.fid, 1)),
    submit("a loan of 5,001 units", user.lend(now, other.fid, 5001)),
    submit("a loan of an unknown type", user.lend(now, other.fid, 1, 3)),
    submit("a loan", user.lend(now, other.fid, 1)),
    submit("a loan to an unregistered fid", user.lend(now + 1, 777_777, 1)),
    submit("its end", user.lend(now + 2, 777_777, 0)),
    read("getAllLendStorageMessagesByFid", { fid: user.fid }),
  ],
  "unfunded loans": (user, other, now) => [
    submit("all its units", user.lend(now, other.fid, 3)),
    submit("units of a type that it lacks", user.lend(now, 777_778, 1, 0)),
    submit("all but one unit", other.lend(now, user.fid, 2)),
    submit("one more", other.lend(now + 1, 777_779, 1)),
    submit("a smaller loan in place of the first", other.lend(now + 2, user.fid, 1)),
  ],
  "loans to no one else": (user, _, now) => [
    submit("to fid 0", user.lend(now, 0, 1)),
    submit("to itself", user.lend(now, user.fid, 1)),
  ],
  "invalid gasless keys": async (user, other, now) => {
    const adds = {
      "signed by another wallet": { custodian: other.wallet, app: other },
      "requested by an unknown app": { app: new Account(888_888, now) },
      "with scopes that were not signed": { change: { scopes: [1] } },
      "with no scopes": { change: { scopes: [] } },
      "with a ttl of 0": { change: { ttl: 0 } },
      "of key type 2": { change: { keyType: 2 } },
      "with no request": { change: { metadata: filled(0) } },
      "that is on the chain": { isOnChain: true },
    };
    const steps = [];
    // An fid for each, because Snapchain takes one KEY_ADD a minute from an fid, whether it is valid or not.
    for (const [index, [note, { isOnChain, ...terms }]] of Object.entries(adds).entries()) {
      const owner = new Account(user.fid + 1000 * (index + 1), now);
      const add = await owner.withKey(isOnChain ? 0 : 1).keyAdd({ nonce: 1, ...terms });
      steps.push(...chain(...owner.onboarding()), submit(`a key ${note}`, add));
    }
    return steps;
  },
  "a first nonce of 0": async (user) => [submit("the key", await user.withKey(1).keyAdd({ nonce: 0 }))],
  "a key in a stranger's envelope": async (user) => [
    submit("the key", await user.withKey(1).keyAdd({ nonce: 1, signer: user.withKey(2) })),
    submit("its removal", await user.withKey(1).keyRemove({ nonce: 2, signer: user.withKey(3) })),
  ],
  "a gasless key's life": async (user, other, now) => {
    const key = user.withKey(1);
    return [
      submit("the key", await key.keyAdd({ nonce: 5 })),
      submit("a cast", key.cast(now)),
      submit("a link, which is out of its scopes", key.link(now, 1)),
      submit("a removal by another wallet", await key.keyRemove({ nonce: 6, custodian: other.wallet })),
      submit("a removal with a used nonce", await key.keyRemove({ nonce: 5 })),
      submit("its removal", await key.keyRemove({ nonce: 6 })),
      submit("a cast after the removal", key.cast(now + 1)),
      casts(user),
    ];
  },
  "a removal before the add": async (user) => [submit("the removal", await user.withKey(1).keyRemove({ nonce: 1 }))],
  "two keys in a minute": async (user) => [
    submit("the first", await user.withKey(1).keyAdd({ nonce: 1 })),
    submit("the second", await user.withKey(2).keyAdd({ nonce: 2 })),
  ],
  "one key for two fids": async (user, other) => {
    const twin = Object.assign(other.withKey(1), { key: user.withKey(1).key });
    return [
      submit("the first", await user.withKey(1).keyAdd({ nonce: 1 })),
      submit("the second", await twin.keyAdd({ nonce: 1 })),
    ];
  },
  "keys that remove themselves": async (user, other) => [
    submit("a key", await user.withKey(1).keyAdd({ nonce: 1 })),
    submit("another fid's key of the same app", await other.withKey(1).keyAdd({ nonce: 1, app: user })),
    submit("the first's removal", user.withKey(1).resign(7)),
    submit("the second's, with the same nonce", other.withKey(1).resign(7)),
  ],
  "a transfer of the fid": async (user, _, now) => [
    submit("a gasless key", await user.withKey(1).keyAdd({ nonce: 1 })),
    ...chain(user.transferTo(wallet(2300).address, 60)),
    submit("a cast by the onchain key", user.cast(now)),
    submit("a cast by the gasless key", user.withKey(1).cast(now + 1)),
  ],
};

export async function accountStories(now) {
  const steps = [];
  for (const [index, [title, tell]] of Object.entries(STORIES).entries()) {
    const [user, other] = [100, 200].map((first) => new Account(first + index, now));
    const story = [
      ...chain(...user.onboarding(3), ...(tell.length > 1 ? other.onboarding(3) : [])),
      ...(await tell(user, other, now)),
    ];
    steps.push(...story.map((step) => ({ ...step, note: `${title}: ${step.grpc ?? step.note}` })));
  }
  return steps;
}
