// A seeded history that is rich in conflicts, pruning and revocation.
import { IdRegisterEventType, MessageType, OnChainEventType, UserNameProof } from "@lyman/protocol";
import { range, verifySolana } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import fc from "fast-check";

export const FIDS = range(6, 11);
/** It has one unit, which holds 100 casts. */
const CRAMPED = FIDS[0];
const TEXTS = [
  "plain",
  "nul \0 inside",
  `"quoted" 'and' \\u0000 \\ '); drop table casts; --`,
  "🔭 é\n\u2028",
  "\ud83d half",
];
const ADDRESS_KEYS = range(2, 900).map((number) => new TestUser(number).key);

export class History {
  #round = 0;
  #casts = [];

  /** Each round has a second key for every fid, which the next round removes for one of them. */
  *#chainEvents() {
    const round = this.#round;
    for (const fid of FIDS) {
      if (round === 1) yield* new TestUser(fid).onboarding(fid === CRAMPED ? 1 : 100);
      yield new TestUser(fid, round).addKey(10 * round);
    }
    const user = new TestUser(FIDS[round % FIDS.length], round - 1);
    if (round === 1) return;
    yield user.removeKey(10 * round + 1);
    yield user.transferTo(Buffer.alloc(20, round), 10 * round + 2);
    const idRegisterEventBody = {
      eventType: IdRegisterEventType.CHANGE_RECOVERY,
      recoveryAddress: Buffer.alloc(20, 100 + round),
    };
    yield user.chainEvent(OnChainEventType.EVENT_TYPE_ID_REGISTER, {
      blockNumber: 10 * round + 3,
      logIndex: 70_000,
      idRegisterEventBody,
    });
    yield user.rent(40_000, undefined, 10 * round + 4);
  }

  #message([kind, a, b, late], index) {
    const fid = kind < 4 ? CRAMPED : FIDS[a % FIDS.length];
    const user = new TestUser(fid, b % 3 === 0 ? this.#round : 0);
    const time = 1000 * this.#round + late;
    const [other, url, text] = [FIDS[b % FIDS.length], `https://example.com/${b % 3}`, TEXTS[index % TEXTS.length]];
    const known = this.#casts[b % (this.#casts.length || 1)];
    const castId = known && { fid: known.data.fid, hash: known.hash };
    if (kind < 8) {
      const parent = [{}, { parentUrl: url }, { parentCastId: castId }, { parentCastId: castId }][a % 4];
      const cast = user.cast(time, `${text} ${index}`, {
        ...parent,
        embeds: [{ url }],
        mentions: [other],
        mentionsPositions: [0],
      });
      this.#casts.unshift(cast);
      this.#casts.length = Math.min(this.#casts.length, 12);
      return cast;
    }
    // A hub tells targets apart by their fid too, and by a NUL.
    const targetCastId = late % 5 === 0 ? { ...castId, fid: other } : castId;
    const likedUrl = url + "\0".repeat(late % 2);
    const reactionBody = { type: 1, ...(castId ? { targetCastId } : { targetUrl: url }) };
    return [
      () => new TestUser(castId?.fid ?? fid).removeCast(time, castId?.hash ?? Buffer.alloc(20)),
      () => user.sign(MessageType.REACTION_ADD, time, { reactionBody }),
      () => user.sign(MessageType.REACTION_REMOVE, time, { reactionBody }),
      () => user.react(time, likedUrl),
      () => user.unreact(time, likedUrl),
      () => user.link(time, other),
      () => user.link(time, 5000 + (b % 4)),
      () => user.unlink(time, other),
      () => (b % 4 === 0 ? user.compactLinks(time, [other]) : user.lend(time, other, 0)),
      () => user.setProfile(time, text, 2 + (b % 2)),
      () => verifySolana(user, time, ADDRESS_KEYS[b % 2]),
      () =>
        user.sign(MessageType.VERIFICATION_REMOVE, time, {
          verificationRemoveBody: { address: ADDRESS_KEYS[b % 2].publicKey, protocol: 1 },
        }),
    ][kind - 8]();
  }

  /** Plays a round to a hub. Replies often come before their parents. */
  async play({ admin, client }, count = 300) {
    const round = ++this.#round;
    for (const event of this.#chainEvents()) await admin.submitOnChainEvent(event);
    for (const [name, fid] of [
      ["moving", FIDS[round % FIDS.length]],
      ["fleeting", round % 2 ? FIDS[1] : 0],
    ]) {
      const owner = Buffer.alloc(20, 1);
      await admin.submitUserNameProof(
        UserNameProof.create({
          name: Buffer.from(name),
          fid,
          owner,
          type: 1,
          timestamp: 1_750_000_000 + 2 * round + (name.length % 3),
        }),
      );
    }
    const dice = fc.sample(fc.noBias(fc.tuple(fc.nat(19), fc.nat(999), fc.nat(999), fc.nat(40))), {
      seed: round,
      numRuns: count,
    });
    const messages = dice.map((roll, index) => this.#message(roll, index).bytes);
    while (messages.length > 0) await client.submitBulkMessages({ messages: messages.splice(0, 30).reverse() });
  }
}
