import { type CastAddBody, type CastId, MessageType, ReactionType, type SignedMessage } from "@lyman/protocol";
import { usualChannelUrl } from "@lyman/server/warpcast";
import type { DevSigner } from "../accounts.ts";
import { signAs } from "../sign.ts";
import type { Random } from "./random.ts";
import { QUOTES, REPLIES, type Thread, TOPICS } from "./texts.ts";

/** The share of each kind of message. The rest are likes. */
const SHARES = { opening: 0.12, reply: 0.18, quote: 0.01, recast: 0.1 };
/** Few users attend to few casts at a time, or their threads would stay empty. */
const ATTENTION = { perAuthor: 3, min: 20, max: 1000 };
/** The most places in the attention that a new thread can take. */
const MAX_APPEAL = 12;

interface Opening {
  thread: Thread;
  parentUrl?: string;
}

const OPENINGS: readonly Opening[] = TOPICS.flatMap(({ channel, threads }) =>
  threads.map((thread) => ({ thread, parentUrl: channel && usualChannelUrl(channel.channelId) })),
);

interface RecentCast {
  id: CastId;
  /** The replies written for this cast that nobody has used yet. */
  replies: string[];
  /** Each holds a reaction's type and fid, so that no reaction is sent twice. */
  reactions: Set<string>;
}

/** Makes up casts, replies and reactions without end, in bounded memory. No two of its messages conflict. */
export class Conversation {
  readonly #authors: readonly DevSigner[];
  readonly #known: readonly number[];
  readonly #random: Random;
  readonly #openings: Generator<Opening, never>;
  /** Responses go to one of these. Each response lists its cast once more, so that a few casts get most of them. */
  #attention: RecentCast[] = [];
  readonly #maxAttention: number;
  #thisSecond = { timestamp: 0, hashes: new Set<string>() };

  /**
   * @param authors The first are the most active.
   * @param known The fids that may be mentioned. The first are the most popular.
   */
  constructor(authors: readonly DevSigner[], known: readonly number[], random: Random) {
    this.#authors = authors;
    this.#known = known;
    this.#random = random;
    this.#openings = random.deal(OPENINGS);
    this.#maxAttention = Math.min(ATTENTION.min + ATTENTION.perAuthor * authors.length, ATTENTION.max);
  }

  /** @param timestamp In Farcaster seconds. */
  next(timestamp: number): SignedMessage {
    for (;;) {
      const message = this.#attempt(this.#random.pickPopular(this.#authors), timestamp);
      if (message) return message;
    }
  }

  /** Starts a thread. Returns undefined if the author has said the same in this second. */
  open(author: DevSigner, timestamp: number): SignedMessage | undefined {
    const { thread, parentUrl } = this.#openings.next().value;
    const [text, ...replies] = thread;
    return this.#cast(author, timestamp, text, { parentUrl }, replies, 1 + this.#random.rankBelow(MAX_APPEAL));
  }

  /** Stops responding to the casts so far. */
  forget(): void {
    this.#attention = [];
    this.#thisSecond.hashes.clear();
  }

  #attempt(author: DevSigner, timestamp: number): SignedMessage | undefined {
    const random = this.#random;
    let roll = random.fraction();
    const rolls = (share: number): boolean => {
      roll -= share;
      return roll < 0;
    };
    if (rolls(SHARES.opening) || this.#attention.length === 0) return this.open(author, timestamp);
    const target = random.pick(this.#attention);
    // Only a user who is alone responds to their own casts.
    if (target.id.fid === author.fid && this.#authors.length > 1) return undefined;
    if (rolls(SHARES.reply)) {
      this.#attendTo(target);
      return this.#cast(author, timestamp, target.replies.shift() ?? random.pick(REPLIES), { parentCastId: target.id });
    }
    if (rolls(SHARES.quote))
      return this.#cast(author, timestamp, random.pick(QUOTES), { embeds: [{ castId: target.id }] });
    return this.#react(author, timestamp, rolls(SHARES.recast) ? ReactionType.RECAST : ReactionType.LIKE, target);
  }

  #react(author: DevSigner, timestamp: number, type: ReactionType, target: RecentCast): SignedMessage | undefined {
    const reaction = `${type} ${author.fid}`;
    if (target.reactions.has(reaction)) return undefined;
    target.reactions.add(reaction);
    this.#attendTo(target);
    return signAs(author, MessageType.REACTION_ADD, { timestamp, reactionBody: { type, targetCastId: target.id } });
  }

  #cast(
    author: DevSigner,
    timestamp: number,
    template: string,
    more: Partial<CastAddBody>,
    replies: string[] = [],
    appeal = 1,
  ): SignedMessage | undefined {
    const castAddBody = { ...this.#fillIn(template, author), ...more };
    const cast = signAs(author, MessageType.CAST_ADD, { timestamp, castAddBody });
    if (timestamp !== this.#thisSecond.timestamp) this.#thisSecond = { timestamp, hashes: new Set() };
    const hash = cast.hash.toString("hex");
    if (this.#thisSecond.hashes.has(hash)) return undefined;
    this.#thisSecond.hashes.add(hash);
    const recent = { id: { fid: author.fid, hash: cast.hash }, replies, reactions: new Set<string>() };
    for (let place = 0; place < appeal; place++) this.#attendTo(recent);
    return cast;
  }

  #fillIn(template: string, author: DevSigner): Partial<CastAddBody> {
    const text = template.replace(/\{(.*?)\}/g, (_, choices: string) => this.#random.pick(choices.split("|")));
    const [before = "", after] = text.split("@");
    if (after === undefined) return { text };
    let fid = this.#random.pickPopular(this.#known);
    while (fid === author.fid && this.#known.length > 1) fid = this.#random.pickPopular(this.#known);
    return { text: before + after, mentions: [fid], mentionsPositions: [Buffer.byteLength(before)] };
  }

  #attendTo(cast: RecentCast): void {
    if (this.#attention.push(cast) > this.#maxAttention) this.#attention.shift();
  }
}
