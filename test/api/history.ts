// A seeded history of users who answer each other, rich in removes, pruning and revocation.

import { Dice } from "@lyman/testing/dice";
import { range } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import { idOf, react, START } from "./rig.ts";

export const FIDS = range(6, 11);
/** It has one unit, which holds 100 casts. */
const CRAMPED = FIDS[0];
export const WORDS = ["alpha", "beta", "gamma"];
export const PARENT_URLS = ["https://a.example/room", "https://a.example/room\0"];
const EMBEDS = ["https://b.example/x/1.png", "https://b.example/x/2", "https://b.example/y.mp4"];

export class SocialHistory {
  #round = 0;
  #casts = [];

  constructor(seed) {
    this.dice = new Dice(seed);
  }

  /** One in eight names the wrong author. */
  #target() {
    const id = idOf(this.dice.pick(this.#casts.slice(-25)));
    return this.dice.chance(1 / 8) ? { ...id, fid: this.dice.pick(FIDS) } : id;
  }

  #cast(user, time) {
    const { dice } = this;
    const hasTargets = this.#casts.length > 0;
    const parent = hasTargets && dice.chance(0.5) ? { parentCastId: this.#target() } : {};
    const mentions = dice.chance(0.3) ? [dice.pick(FIDS)] : [];
    const cast = user.cast(time, `${dice.pick(WORDS)} ${dice.pick(WORDS)} \0'${this.#casts.length}`, {
      ...(!parent.parentCastId && dice.chance(0.4) ? { parentUrl: dice.pick(PARENT_URLS) } : parent),
      mentions,
      mentionsPositions: mentions.map(() => 0),
      embeds: range(dice.between(0, 2)).map(() =>
        hasTargets && dice.chance(0.4) ? { castId: this.#target() } : { url: dice.pick(EMBEDS) },
      ),
    });
    this.#casts.push(cast);
    return cast;
  }

  #message() {
    const { dice } = this;
    const signer = (fid) => new TestUser(fid, dice.chance(0.3) ? this.#round : 0);
    const [user, other, time] = [
      signer(dice.pick(FIDS)),
      dice.pick([...FIDS, 999]),
      START + 100 * this.#round + dice.between(0, 30),
    ];
    if (this.#casts.length === 0) return this.#cast(user, time);
    const removed = dice.pick(this.#casts.slice(-25));
    return dice.weighted([
      [12, () => this.#cast(signer(CRAMPED), time)],
      [8, () => this.#cast(user, time)],
      [2, () => new TestUser(removed.data.fid).removeCast(time, removed.hash)],
      [12, () => react(user, time, this.#target(), dice.between(1, 2), dice.chance(0.75))],
      [4, () => user.link(time, other)],
      [1, () => (dice.chance(0.8) ? user.unlink(time, other) : user.compactLinks(time, [other]))],
      [1, () => user.setProfile(time, `name ${dice.between(0, 99)}`, 2)],
    ])();
  }

  /** Each round has a second key for every fid, and removes one of the round before. Replies often precede their parents. */
  async play({ admin, client }, count = 160) {
    const round = ++this.#round;
    const events = FIDS.flatMap((fid) => [
      ...(round === 1 ? new TestUser(fid).onboarding(fid === CRAMPED ? 1 : 100) : []),
      new TestUser(fid, round).addKey(10 * round),
    ]);
    if (round > 1) events.push(new TestUser(this.dice.pick(FIDS.slice(1)), round - 1).removeKey(10 * round + 1));
    for (const event of events) await admin.submitOnChainEvent(event);
    const messages = range(count).map(() => this.#message().bytes);
    while (messages.length > 0) await client.submitBulkMessages({ messages: messages.splice(0, 30).reverse() });
  }
}
