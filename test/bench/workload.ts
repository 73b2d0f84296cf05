import { uint32 } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import { heavyTailedRank } from "@lyman/devnet/heavy-tail";
import { encode, hash160, MessageType, OpaqueMessage, ReactionType, toFarcasterTime } from "@lyman/protocol";
import { TestUser } from "@lyman/testing/users";

const WORDS_PER_CAST = 23;
const DAY_SECONDS = 24 * 60 * 60;
// These bound the memory that a workload takes, whatever its size.
const CACHED_USERS = 100_000;
/** A reply is to one of so many latest casts. */
const RECENT_CASTS = 100_000;
/** Up to this many messages, every cast is remembered for reading. Beyond that, an even sample is. */
const MESSAGES_WITH_ALL_CASTS = 1_000_000;
/** A prime, so that multiplying by it deals ranks out over the fids without collisions. */
const RANK_STRIDE = 1_000_003;

/** Made-up words of two to eight letters. There are enough of them that casts compress no better than prose. */
export const WORDS = Array.from({ length: 4096 }, (_, index) => {
  const dice = hash160(uint32(index));
  return String.fromCharCode(...dice.subarray(1, 3 + (dice[0] % 7)).map((byte) => 97 + (byte % 26)));
});

const diceFor = (...numbers) => hash160(Buffer.concat(numbers.map(uint32)));

function withoutDataBytes(bytes) {
  return encode(OpaqueMessage, { ...OpaqueMessage.decode(bytes), dataBytes: undefined });
}

/** 30% casts, 45% reactions, 20% links, 5% profile changes and removes. None is refused in this order. */
export class Workload {
  #users = lruCache(CACHED_USERS);

  /**
   * @param perSecond How many messages share a timestamp.
   * @param isScattered Deals the timestamps out at random, instead of letting them rise.
   * @param isHeavyTailed Lets a few fids send most messages, instead of all sending equally many.
   * @param hasDataBytes Sends the data twice, as today's SDK does.
   */
  constructor({
    count,
    fids = 500,
    firstFid = 1,
    units = 1000,
    perSecond = 10,
    isScattered = false,
    isHeavyTailed = false,
    hasDataBytes = false,
  }) {
    Object.assign(this, { count, fids, firstFid, units, perSecond, isScattered, isHeavyTailed, hasDataBytes });
    this.nowMs = Date.now();
  }

  user(index) {
    const user = this.#users.get(index) ?? new TestUser(this.firstFid + index);
    this.#users.set(index, user);
    return user;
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

  *eachChainEvent() {
    for (let index = 0; index < this.fids; index++)
      for (const event of this.user(index).onboarding(this.units)) yield this.chainEvent(event);
  }

  chainEvents() {
    return [...this.eachChainEvent()];
  }

  #authorIndex(roll) {
    const { fids } = this;
    return (this.isHeavyTailed ? heavyTailedRank(roll / 2 ** 32, fids) * RANK_STRIDE : roll) % fids;
  }

  *messages() {
    const { count, fids, firstFid, perSecond, isScattered } = this;
    const start = toFarcasterTime(this.nowMs) - Math.ceil(count / perSecond) - 60;
    // A ring of the latest casts. Their hashes are text, because a Buffer would keep its whole pool in memory.
    const casts = [];
    let castCount = 0;
    const castIdAt = (at) => ({ fid: casts[at].fid, hash: Buffer.from(casts[at].hash, "hex") });
    const linkCounts = new Uint32Array(fids);

    for (let n = 0; n < count; n++) {
      const dice = diceFor(n, firstFid);
      const index = this.#authorIndex(dice.readUInt32BE(0));
      const user = this.user(index);
      const inOrder = start + Math.floor(n / perSecond);
      const time = isScattered ? start + Math.floor((dice.readUInt32BE(16) % count) / perSecond) : inOrder;
      const kind = n % 100;
      if (kind < 30) {
        const letters = Buffer.concat([0, 1, 2].map((part) => diceFor(n, part, 0)));
        const words = Array.from({ length: WORDS_PER_CAST }, (_, at) => WORDS[letters.readUInt16BE(2 * at) % 4096]);
        const parentCastId = n % 3 === 1 ? castIdAt(dice.readUInt32BE(4) % casts.length) : undefined;
        const cast = user.cast(time, words.join(" "), { parentCastId });
        casts[castCount++ % RECENT_CASTS] = { fid: user.fid, hash: cast.hash.toString("hex") };
        yield cast;
      } else if (kind < 75) {
        // A target of its own for each, so that no two conflict.
        const targetCastId = { fid: firstFid + (dice.readUInt32BE(4) % fids), hash: dice };
        yield user.sign(MessageType.REACTION_ADD, time, { reactionBody: { type: ReactionType.LIKE, targetCastId } });
      } else if (kind < 95) {
        // Once it follows everyone, it goes on with another type of link.
        const nth = linkCounts[index]++;
        const round = Math.floor(nth / fids);
        yield user.link(time, firstFid + ((index + 1 + nth) % fids), round === 0 ? "follow" : `t${round}`);
      } else if (kind < 98) {
        // A second apart at least, or the hash would decide which stays.
        yield this.user(n % fids).setProfile(inOrder - Math.floor((count - n) / fids), `bio ${n}`);
      } else {
        const { fid, hash } = castIdAt((castCount - 100 + kind) % RECENT_CASTS);
        yield this.user(fid - firstFid).removeCast(time, hash);
      }
    }
  }

  /**
   * The encoded messages, their mean size, and the ids of casts that no later message removes.
   * @param messages Where to put the messages: an array, or a Spool.
   */
  encode(messages = []) {
    const sampling = Math.ceil(this.count / MESSAGES_WITH_ALL_CASTS);
    const fidsByHash = new Map();
    let totalBytes = 0;
    for (const { data, hash, bytes } of this.messages()) {
      const encoded = this.hasDataBytes ? bytes : withoutDataBytes(bytes);
      messages.push(encoded);
      totalBytes += encoded.length;
      if (data.castAddBody && hash.readUInt32BE() % sampling === 0) fidsByHash.set(hash.toString("hex"), data.fid);
      if (data.castRemoveBody) fidsByHash.delete(data.castRemoveBody.targetHash.toString("hex"));
    }
    const casts = Array.from(fidsByHash, ([hash, fid]) => ({ fid, hash: Buffer.from(hash, "hex") }));
    return { messages, meanBytes: totalBytes / this.count, casts };
  }
}
