import { uint32 } from "@lyman/common";
import { encode, hash160, MessageType, OpaqueMessage, ReactionType, toFarcasterTime } from "@lyman/protocol";
import { TestUser } from "@lyman/testing/users";

const WORDS_PER_CAST = 23;
const DAY_SECONDS = 24 * 60 * 60;

/** Made-up words of two to eight letters. There are enough of them that casts compress no better than prose. */
const WORDS = Array.from({ length: 4096 }, (_, index) => {
  const dice = hash160(uint32(index));
  return String.fromCharCode(...dice.subarray(1, 3 + (dice[0] % 7)).map((byte) => 97 + (byte % 26)));
});

const diceFor = (...numbers) => hash160(Buffer.concat(numbers.map(uint32)));

function withoutDataBytes(bytes) {
  return encode(OpaqueMessage, { ...OpaqueMessage.decode(bytes), dataBytes: undefined });
}

/** 30% casts, 45% reactions, 20% links, 5% profile changes and removes. None is refused in this order. */
export class Workload {
  /**
   * @param perSecond How many messages share a timestamp.
   * @param isScattered Deals the timestamps out at random, instead of letting them rise.
   * @param hasDataBytes Sends the data twice, as today's SDK does.
   */
  constructor({
    count,
    fids = 500,
    firstFid = 1,
    units = 1000,
    perSecond = 10,
    isScattered = false,
    hasDataBytes = false,
  }) {
    Object.assign(this, { count, units, perSecond, isScattered, hasDataBytes });
    this.users = Array.from({ length: fids }, (_, index) => new TestUser(firstFid + index));
    this.nowMs = Date.now();
  }

  /** With every field that any hub asks for. */
  chainEvent(event) {
    const blockTimestamp = Math.floor(this.nowMs / 1000) - 10 * DAY_SECONDS + event.blockNumber;
    const logIndex = event.fid % 2 ** 16;
    const hash = Buffer.concat([diceFor(event.fid, event.blockNumber)], 32);
    const rent = event.storageRentEventBody && {
      ...event.storageRentEventBody,
      payer: hash.subarray(0, 20),
      expiry: toFarcasterTime(this.nowMs) + 300 * DAY_SECONDS,
    };
    return { ...event, blockTimestamp, logIndex, blockHash: hash, transactionHash: hash, storageRentEventBody: rent };
  }

  chainEvents() {
    return this.users.flatMap((user) => user.onboarding(this.units)).map((event) => this.chainEvent(event));
  }

  *messages() {
    const { count, users, perSecond, isScattered } = this;
    const start = toFarcasterTime(this.nowMs) - Math.ceil(count / perSecond) - 60;
    const casts = [];
    const linkCounts = new Uint32Array(users.length);

    for (let n = 0; n < count; n++) {
      const dice = diceFor(n, users[0].fid);
      const index = dice.readUInt32BE(0) % users.length;
      const user = users[index];
      const inOrder = start + Math.floor(n / perSecond);
      const time = isScattered ? start + Math.floor((dice.readUInt32BE(16) % count) / perSecond) : inOrder;
      const kind = n % 100;
      if (kind < 30) {
        const letters = Buffer.concat([0, 1, 2].map((part) => diceFor(n, part, 0)));
        const words = Array.from({ length: WORDS_PER_CAST }, (_, at) => WORDS[letters.readUInt16BE(2 * at) % 4096]);
        const parentCastId = n % 3 === 1 ? casts[dice.readUInt32BE(4) % casts.length] : undefined;
        const cast = user.cast(time, words.join(" "), { parentCastId });
        casts.push({ fid: user.fid, hash: Buffer.from(cast.hash), user });
        yield cast;
      } else if (kind < 75) {
        // A target of its own for each, so that no two conflict.
        const targetCastId = { fid: users[dice.readUInt32BE(4) % users.length].fid, hash: dice };
        yield user.sign(MessageType.REACTION_ADD, time, { reactionBody: { type: ReactionType.LIKE, targetCastId } });
      } else if (kind < 95) {
        // Once it follows everyone, it goes on with another type of link.
        const nth = linkCounts[index]++;
        const round = Math.floor(nth / users.length);
        yield user.link(time, users[(index + 1 + nth) % users.length].fid, round === 0 ? "follow" : `t${round}`);
      } else if (kind < 98) {
        // A second apart at least, or the hash would decide which stays.
        yield users[n % users.length].setProfile(inOrder - Math.floor((count - n) / users.length), `bio ${n}`);
      } else {
        const { user: author, hash } = casts[casts.length - 100 + kind];
        yield author.removeCast(time, hash);
      }
    }
  }

  /** The encoded messages, and the ids of the casts that no later message removes. */
  encode() {
    const [messages, casts] = [[], new Map()];
    for (const { data, hash, bytes } of this.messages()) {
      messages.push(this.hasDataBytes ? bytes : withoutDataBytes(bytes));
      if (data.castAddBody) casts.set(hash.toString("hex"), { fid: data.fid, hash });
      if (data.castRemoveBody) casts.delete(data.castRemoveBody.targetHash.toString("hex"));
    }
    return { messages, casts: [...casts.values()] };
  }
}
