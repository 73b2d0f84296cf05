// A day of users who answer each other. Each user is equally active at every size, so a page is equally full.
import { toHex } from "@lyman/common";
import { toFarcasterTime, UserNameProof } from "@lyman/protocol";
import { Dice } from "@lyman/testing/dice";
import { WORDS, Workload } from "../workload.ts";

const MESSAGES_PER_FID = 200;
const SPAN_SECONDS = 23 * 3600;
const RECENT_CASTS = 1000;
const WORDS_PER_CAST = 16;
/** How many likes, replies and quotes the last cast gets, and how many casts have the rare word. */
const FANS = 50;
const CHANNEL_URL = "https://warpcast.com/~/channel/lyman";

const idOf = ({ data, hash }) => ({ fid: data.fid, hash });
const react = (user, time, type, targetCastId) => user.sign(3, time, { reactionBody: { type, targetCastId } });

/** 30% casts, 40% likes, 10% recasts and 20% follows. A few repeat an earlier one, and so replace it. */
export class SocialWorkload extends Workload {
  #dice = new Dice("social");
  #casts = [];

  constructor(count) {
    super({ count, fids: Math.max(FANS, Math.ceil(count / MESSAGES_PER_FID)) });
  }

  *nameProofs() {
    for (let fid = 1; fid <= this.fids; fid++)
      yield UserNameProof.create({
        name: Buffer.from(`user${fid}`),
        fid,
        owner: Buffer.alloc(20, 1),
        type: 1,
        timestamp: 1_750_000_000,
      });
  }

  /** A fifth of the casts have the word "common", and one in 500 the word "middling". */
  #cast(user, time, n) {
    const dice = this.#dice;
    const first = dice.between(0, 2 ** 30);
    const words = Array.from({ length: WORDS_PER_CAST }, (_, at) => WORDS[(first + at * (first >> 12)) % WORDS.length]);
    const text = [...words, dice.chance(0.2) ? "common" : "", dice.chance(0.002) ? "middling" : ""].join(" ");
    const extras = [
      {},
      { parentUrl: CHANNEL_URL },
      { mentions: [dice.between(1, this.fids)], mentionsPositions: [0] },
      { embeds: [{ url: `https://pictures.example/${n}.png` }] },
      ...(n > 0 ? [{ parentCastId: dice.pick(this.#casts) }, { parentCastId: dice.pick(this.#casts) }] : []),
    ];
    const cast = user.cast(time, text, dice.pick(extras));
    if (this.#casts.push(idOf(cast)) > RECENT_CASTS) this.#casts.shift();
    return cast;
  }

  *messages() {
    const [{ count, fids }, dice, end] = [this, this.#dice, toFarcasterTime(this.nowMs) - 60];
    const background = count - 3 * FANS - 1;
    for (let n = 0; n < background; n++) {
      const [index, time] = [dice.between(0, fids - 1), end - SPAN_SECONDS + Math.floor((n * SPAN_SECONDS) / count)];
      const [user, kind] = [this.user(index), n % 10];
      if (kind < 3) yield this.#cast(user, time, n);
      else if (kind < 8) yield react(user, time, kind === 7 ? 2 : 1, dice.pick(this.#casts));
      // Users follow their neighbours, so that as many follow each other back at every size.
      else yield user.link(time, 1 + ((index + fids + dice.between(-100, 100)) % fids));
    }
    const last = this.user(0).cast(end, "the last cast");
    this.lastHash = toHex(last.hash);
    yield last;
    for (let index = 0; index < FANS; index++) {
      yield react(this.user(index), end, 1, idOf(last));
      yield this.user(index).cast(end, "a reply", { parentCastId: idOf(last) });
      yield this.user(index).cast(end - SPAN_SECONDS, "rare", { embeds: [{ castId: idOf(last) }] });
    }
  }
}
