// The history that the recorder gives to a node: each kind of record, and each way in which one removes another.
import * as sdk from "@farcaster/hub-nodejs";
import { encode, OnChainEvent, UserDataType, UserNameProof } from "@lyman/protocol";
import { hex, range, toSdk } from "@lyman/testing/fixtures";
import { Account } from "./account.ts";

/** Ada and Bob are on different shards. */
export const [ada, bob] = [new Account(1), new Account(2)];

const encoded = (message) => hex(sdk.Message.encode(message).finish());
const chain = (what, event) => ({ what, chainEvent: hex(encode(OnChainEvent, event)) });
const fname = (what, proof) => ({ what, fname: hex(encode(UserNameProof, proof)) });
const submit = (what, message, more = {}) => ({
  what,
  message: message.bytes?.toString("hex") ?? encoded(message),
  ...more,
});
const bulk = (what, messages) => ({ what, bulk: messages.map(({ bytes }) => hex(bytes)) });

export async function makeInputs() {
  const now = sdk.getFarcasterTime().value;
  const [early, url] = [now - 1000, "https://example.com"];
  const [first, second] = [ada.cast(early + 1), ada.cast(early + 2)];
  // With no empty list in it, the node encodes its data as we do.
  const withMention = ada.cast(early + 3, "", { mentions: [2], mentionsPositions: [0] });
  const [kept, removed, resigned] = [1, 2, 3].map((number) => new Account(ada.fid, number));
  const [verification, oldest] = [await ada.verifyWallet(now, 50), await bob.verifyWallet(now, 50)];
  const primary = ada.setProfile(now, new Account(50).wallet.address, UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM);
  const removals = range(3).map((number) => bob.unverify(now + 1 + number, Buffer.alloc(20, number)));
  return [
    ...[ada, bob].flatMap((user) => [
      chain("a registration", user.register()),
      chain("an onchain key", user.addKey()),
      chain("a rent", user.rent(user === ada ? 200 : 1)),
    ]),
    chain("a purchase of Pro", ada.buyPro()),
    submit("a cast", first),
    submit("the same cast again", first),
    submit("a cast with dataBytes only", { ...toSdk(second), data: undefined }),
    submit("a cast with data only", { ...toSdk(withMention), dataBytes: undefined }),
    submit("a cast's removal", ada.removeCast(early + 4, first.hash)),
    submit("the removed cast again", first),
    bulk("a cast on each shard", [bob.cast(early), ada.cast(early + 5)]),
    bulk("a duplicate, which also fails the other cast of its fid", [bob.cast(early + 1), ada.cast(early + 6), second]),
    bulk("a loan, which cannot be sent in bulk", [ada.lend(now, bob.fid, 5)]),
    submit("a cast of an unknown fid", new Account(99).cast(early)),
    submit("a like", ada.react(early, url)),
    submit("its removal", ada.unreact(early + 1, url)),
    ...[7, 8].map((target) => submit("a follow", ada.link(early, target))),
    submit("an unfollow", ada.unlink(early, 9)),
    submit("a compact state, which deletes a follow and the unfollow", ada.compactLinks(early + 1, [7])),
    submit("a later compact state", ada.compactLinks(early + 2, [7, 10])),
    submit("a bio", ada.setProfile(early, "old")),
    submit("a later bio", ada.setProfile(early + 1, "new")),
    submit("a verification", verification),
    submit("the same address for another fid", oldest),
    submit("a primary address", primary),
    submit("the verification's removal", ada.unverify(now + 1, new Account(50).custodyAddress), {
      revokes: hex(primary.hash),
    }),
    submit(
      "a second verification, for which only the other shard prunes the first",
      await bob.verifyWallet(now + 1, 51),
    ),
    ...removals.map((message) => submit("an address's removal", message)),
    submit("one more than fits", bob.unverify(now + 9, Buffer.alloc(20, 9)), { prunes: hex(oldest.hash) }),
    fname("an fname", ada.fname("first", 1_750_000_000)),
    fname("a second fname of that fid", ada.fname("second", 1_750_000_001)),
    fname("an fname of the other", bob.fname("third", 1_750_000_002)),
    fname("its transfer", ada.fname("third", 1_750_000_003)),
    submit("an ENS name", ada.prove(early, "ada.eth")),
    submit("a later proof of it", ada.prove(early + 1, "ada.eth")),
    submit("a loan", ada.lend(now, bob.fid, 1)),
    submit("a loan to be ended", ada.lend(now + 1, bob.fid, 2)),
    submit("its end", ada.lend(now + 2, bob.fid, 0)),
    submit("a loan that stays", ada.lend(now + 3, bob.fid, 1)),
    submit("a gasless key", await kept.addGaslessKey(now, 1, bob)),
    submit("its renewal", await kept.addGaslessKey(now + 1, 2, bob)),
    submit("a cast by it", kept.cast(now + 2)),
    submit("a cast by it over five minutes later, which counts as its last use", kept.cast(now + 400)),
    submit("a key to be removed", await removed.addGaslessKey(now, 3, bob)),
    submit("a cast by it", removed.cast(now + 3)),
    submit("a key that will remove itself", await resigned.addGaslessKey(now, 4, bob)),
    submit("a removal by the custodian", await ada.removeGaslessKey(now + 4, 7, removed.key.publicKey)),
    submit("a removal by the key itself", resigned.resign(now + 5, 20)),
    chain("an onchain key's removal, after which its messages stay", bob.removeKey()),
  ];
}
