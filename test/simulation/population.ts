// Who posts what in a simulation, and what should be left of it.
import { SetId } from "@lyman/protocol";
import { beats, byAge, setOf } from "@lyman/testing/naive-rules";
import { TestUser } from "@lyman/testing/users";

/** The limits for each storage unit. A simulation reaches only these two. */
const LIMITS = { [SetId.Casts]: 100, [SetId.Verifications]: 5 };

// Fid 1 is calm, and fid 2 casts past its limit. Fid 3 loses a key and rents more. Fid 4 registers late.
const [calm, chatty, careless, latecomer] = [1, 2, 3, 4].map((fid) => new TestUser(fid));
const doomedKey = new TestUser(3, 1);

export class Population {
  /** The chain events that have happened so far. */
  chainEvents = [...[calm, chatty, careless].flatMap((user) => user.onboarding()), doomedKey.addKey()];
  #casts = [];

  constructor(dice) {
    this.dice = dice;
    // Whether a slow clock may date a remove before its cast. The model cannot judge all of such a run.
    this.backdates = dice.chance(0.25);
    this.coming = [...latecomer.onboarding(), doomedKey.removeKey(), careless.rent(1, undefined, 50)];
  }

  nextChainEvent() {
    const event = this.coming.length > 0 && this.dice.take(this.coming);
    if (event) this.chainEvents.push(event);
    return event;
  }

  /** A few messages, dated by the clock of the hub that gets them. */
  post(time) {
    const { dice } = this;
    const user = dice.pick([calm, chatty, careless, doomedKey, latecomer]);
    const cast = () => {
      this.#casts.push(user.cast(time, `cast ${this.#casts.length}`));
      return this.#casts.at(-1);
    };
    const remove = ({ data, hash }) =>
      user.removeCast(this.backdates ? time : Math.max(time, data.timestamp + 1), hash);
    const ownCasts = this.#casts.filter(({ data }) => data.fid === user.fid);
    const make = [
      cast,
      () => (ownCasts.length > 0 ? remove(dice.pick(ownCasts)) : cast()),
      () => user[dice.pick(["react", "unreact"])](time, dice.pick(["a", "b", "c"])),
      () => user[dice.pick(["link", "unlink"])](time, dice.between(1, 3)),
      () => user.setProfile(time, dice.pick(["x", "y"])),
      () => user[dice.pick(["verify", "unverify"])](time, Buffer.alloc(20, 16 * user.fid + dice.between(0, 11))),
      () => user[dice.pick(["verify", "unverify"])](time, Buffer.alloc(20, 16 * user.fid + dice.between(0, 11))),
      () => (dice.chance(0.3) ? user.compactLinks(time, [dice.between(1, 3)]) : cast()),
    ];
    const burst = user === chatty ? Array.from({ length: dice.between(0, 24) }, cast) : [];
    return [...burst, ...Array.from({ length: dice.between(1, 5) }, () => dice.pick(make)())];
  }
}

/** A remove that is older than its cast can be pruned first, and then the cast's fate depends on the order of events. */
function isOrderDependent(messages, limit) {
  const isBackdated = (remove) => messages.some((cast) => beats(remove, cast) && byAge(remove, cast) < 0);
  return messages.length > limit && messages.some((each) => each.data.castRemoveBody && isBackdated(each));
}

/**
 * The naive model: of all that was acknowledged, the newest that nothing beats, up to the limit. What a revoked message
 * had replaced, or a limit pruned before it grew, may be gone from every hub, so for fid 3 it starts from the survivors.
 */
export function expectedMessages({ chainEvents }, { acknowledged, survivors, held }) {
  const known = [
    ...acknowledged.filter(({ data }) => data.fid !== careless.fid),
    ...survivors.filter(({ data }) => data.fid === careless.fid),
  ];
  const isKeyRemoved = chainEvents.some(({ signerEventBody }) => signerEventBody?.eventType === 2);
  const allowed = known.filter(({ signer }) => !isKeyRemoved || !signer.equals(doomedKey.key.publicKey));
  const distinct = [...new Map(allowed.map((message) => [message.hash.toString("hex"), message])).values()];

  const expected = { messages: [], unjudged: 0 };
  for (const { fid } of [calm, chatty, careless, latecomer]) {
    const ofFid = distinct.filter(({ data }) => data.fid === fid);
    const units = chainEvents.filter((event) => event.fid === fid && event.storageRentEventBody).length;
    const winners = ofFid.filter((message) => !ofFid.some((other) => beats(other, message)));
    // A compact state sweeps away older states and removes. A link that it lists stays if any hub never heard of those.
    const isSpared = (link) => !winners.some((winner) => winner.hash.equals(link.hash) || beats(winner, link));
    const spared = held.filter((message) => message.data.fid === fid && message.data.linkBody && isSpared(message));
    expected.messages.push(...spared);
    expected.unjudged += spared.length;

    for (const set of new Set(ofFid.map(setOf))) {
      const limit = units * (LIMITS[set] ?? 1000);
      const inSet = ofFid.filter((message) => setOf(message) === set);
      const unbeaten = winners.filter((message) => setOf(message) === set).sort(byAge);
      if (isOrderDependent(inSet, limit)) {
        const agreed = held.filter((message) => message.data.fid === fid && setOf(message) === set);
        expected.messages.push(...agreed);
        expected.unjudged += agreed.length;
      } else expected.messages.push(...unbeaten.slice(-limit));
    }
  }
  return expected;
}
