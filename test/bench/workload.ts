import { hash160, MessageType, ReactionType, toFarcasterTime, uint32 } from "@lyman/protocol";
import { TestUser } from "@lyman/protocol/testing";

const FIDS = 500;
const WORDS = "hubs gossip signed casts and repair gaps by comparing merkle tries until every root is the same".split(
  " ",
);

const users = Array.from({ length: FIDS }, (_, index) => new TestUser(index + 1));
export const CHAIN_EVENTS = users.flatMap((user) => user.onboarding(1000));

/** 30% casts, 45% reactions, 20% links, 5% profile changes and removes. None is refused in this order. */
export function* workload(count, perSecond = 10) {
  const start = toFarcasterTime(Date.UTC(2026, 0, 1)) - Math.ceil(count / perSecond);
  const casts = [];

  function messageAt(n) {
    const dice = hash160(uint32(n));
    const user = users[dice.readUInt16BE(0) % FIDS];
    const time = start + Math.floor(n / perSecond);
    const kind = n % 100;
    if (kind < 30) {
      const text = Array.from(dice.subarray(8), (byte) => WORDS[byte % WORDS.length]).join(" ");
      const parentCastId = n % 3 === 1 ? casts[dice.readUInt32BE(2) % casts.length] : undefined;
      const cast = user.cast(time, text, { parentCastId });
      casts.push({ fid: user.fid, hash: cast.hash });
      return cast;
    }
    if (kind < 75) {
      // A target of its own for each, so that no two conflict.
      const targetCastId = { fid: (dice.readUInt16BE(2) % FIDS) + 1, hash: dice };
      return user.sign(MessageType.REACTION_ADD, time, { reactionBody: { type: ReactionType.LIKE, targetCastId } });
    }
    if (kind < 95) return user.link(time, n);
    if (kind < 98) return users[n % FIDS].setProfile(time, `bio ${n}`);
    const { fid, hash } = casts[casts.length - 100 + kind];
    return users[fid - 1].removeCast(time, hash);
  }
  for (let n = 0; n < count; n++) yield messageAt(n);
}
