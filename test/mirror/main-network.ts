// A seeded history for the stand-in, full of what a hub's own rules would reject.
import { MessageType, UserNameProof } from "@lyman/protocol";
import { range, toSdk } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";
import { onTestFinished } from "vitest";
import { Snapchain } from "./snapchain.ts";

export const FIDS = range(8);

export async function startNetwork(options?) {
  const node = await new Snapchain(options).start();
  onTestFinished(() => node.stop());
  for (const fid of FIDS) for (const event of new TestUser(fid).onboarding()) node.addChainEvent(event);
  node.endBlock();
  let time = 1000;

  function step([kind, a, b]) {
    const [fid, other] = [FIDS[a % FIDS.length], FIDS[b % FIDS.length]];
    // Only the first key was ever added, and it is soon removed.
    const user = new TestUser(fid, b % 2);
    const held = node.messagesOf(fid);
    const some = held[b % held.length];
    const [url, address, key] = [`https://example.com/${b % 3}`, Buffer.alloc(20, b % 2), Buffer.alloc(32, b % 2)];
    const name = Buffer.from(`name${b % 3}`);
    const merge = (message) => node.merge(toSdk(message));
    time++;
    [
      () => merge(user.cast(time)),
      () =>
        merge(
          user.cast(time, "a reply", {
            parentCastId: some && { fid, hash: some.hash },
            mentions: [other],
            mentionsPositions: [0],
          }),
        ),
      () => some && merge(user.removeCast(time, some.hash)),
      () => merge(user.react(time, url)),
      () => merge(user.unreact(time, url)),
      () => merge(user.link(time, other)),
      () => merge(user.link(time, 100 + (b % 3))),
      () => merge(b % 3 ? user.unlink(time, other) : user.compactLinks(time, [other])),
      () => merge(user.setProfile(time, `name${b % 5}`, 6)),
      () => merge(b % 3 ? user.verify(time, address) : user.unverify(time, address)),
      () => merge(user.lend(time, other, b % 3)),
      () => merge(user.prove(time, `n${fid}.eth`)),
      () =>
        merge(
          user.sign(MessageType.KEY_ADD, time, {
            keyAddBody: { key, keyType: 1, nonce: time, ttl: 60, scopes: [1], metadata: Buffer.alloc(160) },
          }),
        ),
      () =>
        merge(
          user.sign(MessageType.KEY_REMOVE, time, { keyRemoveBody: { key, nonce: time, signatureType: 1 + (a % 2) } }),
        ),
      () => some && node.remove(some, b % 2 === 0),
      () => node.addChainEvent(b % 2 ? new TestUser(fid).removeKey(time) : user.rent(1, undefined, time)),
      () => {
        const transfer = (name, to) =>
          node.transferFname(UserNameProof.create({ name, fid: to, type: 1, timestamp: 1_750_000_000 + time++ }));
        // The registry lets an fid hold one fname.
        for (const held of node.proofsOf(fid)) if (held.type === 1) transfer(held.name, 0);
        transfer(name, b % 5 ? fid : 0);
      },
    ][kind]();
  }

  /** In blocks of ten changes. */
  function play(count = 200) {
    const dice = fc.sample(fc.noBias(fc.tuple(fc.nat(16), fc.nat(999), fc.nat(999))), { seed: time, numRuns: count });
    while (dice.length > 0) {
      dice.splice(0, 10).forEach(step);
      node.endBlock();
    }
    node.endBlock();
  }

  /** In one block. An empty one follows, as on the real node, because a block with a key event is applied only then. */
  function post(...messages) {
    for (const message of messages) node.merge(message.bytes ? toSdk(message) : message);
    node.endBlock();
    node.endBlock();
  }
  return { node, play, post };
}
