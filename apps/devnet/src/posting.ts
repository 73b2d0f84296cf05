// Posts as a user, with the key that every dev account has.
import { fromHex, type Hex, SetupError, toHex } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import type { Snapshots } from "@lyman/common/snapshots";
import {
  HubError,
  MAX_CLOCK_SKEW_SECONDS,
  MessageType,
  ReactionType,
  toFarcasterTime,
  UserDataType,
} from "@lyman/protocol";
import { castTypeFor, resolveMentions } from "@lyman/sdk/mentions";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import type { DevAccount } from "./accounts.ts";
import { checkArgument } from "./arguments.ts";
import type { Network } from "./network.ts";
import { callService } from "./services/call-service.ts";
import { API_KEY } from "./services/services.ts";
import { signAs } from "./sign.ts";
import type { Posting, User } from "./types.ts";
import { accountIn } from "./user-actions.ts";

type Body = Parameters<typeof signAs>[2];
type Target = { castId: { fid: number; hash: Buffer }; url?: undefined } | { castId?: undefined; url: string };

/** How far ahead a message may be dated: half of a hub's limit. */
const MAX_AHEAD_SECONDS = MAX_CLOCK_SKEW_SECONDS / 2;
const REMEMBERED_TARGETS = 1000;

const PROFILE_TYPES = {
  displayName: UserDataType.DISPLAY,
  bio: UserDataType.BIO,
  pfpUrl: UserDataType.PFP,
  bannerUrl: UserDataType.BANNER,
  url: UserDataType.URL,
  username: UserDataType.USERNAME,
  location: UserDataType.LOCATION,
};

const CAST_ID = z.object({ fid: field.fid, hash: field.castHash });
const TARGET = field.custom(
  "must be a cast, a cast's hash or a URL of up to 256 bytes",
  (given) => z.union([CAST_ID, field.castHash, field.url(256)]).safeParse(given).data,
);
const CAST_OPTIONS = z
  .strictObject({
    replyTo: TARGET.optional(),
    channel: z.string().optional(),
    embeds: z.array(TARGET).default([]),
    mentions: z.boolean().default(true),
  })
  .refine(({ replyTo, channel }) => !(replyTo && channel), "cannot have both replyTo and channel");
const PROFILE = z.strictObject(
  Object.fromEntries(Object.keys(PROFILE_TYPES).map((name) => [name, z.string().optional()])),
);

export function posting({ hubs, urls, wallets, clock, calls }: Network, snapshots: Snapshots): Posting {
  const lastTimestamps = lruCache<string, number>(REMEMBERED_TARGETS);
  snapshots.addStore(async () => ({ restore: async () => lastTimestamps.clear() }));

  /** Timestamps count whole seconds, so a message is dated later until it wins over the one that it replaces. */
  async function post(account: DevAccount, type: MessageType, body: Body): Promise<Hex> {
    const now = toFarcasterTime(clock());
    const target = JSON.stringify([account.fid, body?.userDataBody?.type ?? body]);
    const last = lastTimestamps.get(target) ?? 0;
    for (let timestamp = last >= now && last < now + MAX_AHEAD_SECONDS ? last + 1 : now; ; timestamp++) {
      lastTimestamps.set(target, timestamp);
      const message = signAs(account, type, { ...body, timestamp });
      const error = await calls.add(() => hubs.submit(message)).catch((failure) => failure);
      // The same cast twice is two casts, while the same like twice is one like.
      const isDuplicate = error?.errCode === "bad_request.duplicate";
      if (!error || (isDuplicate && type !== MessageType.CAST_ADD)) return toHex(message.hash);
      if (!(error instanceof HubError)) throw error;
      const mayRetry = timestamp < now + MAX_AHEAD_SECONDS;
      if (!(mayRetry && (isDuplicate || error.errCode === "bad_request.conflict")))
        throw new SetupError(`the hub refused the message: ${error.message}`, { cause: error });
    }
  }

  async function resolveTarget(given: z.output<typeof TARGET>): Promise<Target> {
    if (typeof given === "object") return { castId: { fid: given.fid, hash: fromHex(given.hash) } };
    if (!given.startsWith("0x")) return { url: given };
    const url = `${urls.api}/v2/farcaster/cast?type=hash&identifier=${given}`;
    const { cast } = await callService<{ cast: { author: { fid: number } } }>(url, undefined, { "x-api-key": API_KEY });
    return { castId: { fid: cast.author.fid, hash: fromHex(given as Hex) } };
  }

  async function channelTarget(id: string): Promise<Target> {
    const url = `${urls.channels}/v1/channel?${new URLSearchParams({ channelId: id })}`;
    return { url: (await callService<{ result: { channel: { url: string } } }>(url)).result.channel.url };
  }

  const reaction = (type: MessageType, kind: ReactionType) => async (user: User, target: unknown) => {
    const { castId, url } = await resolveTarget(checkArgument("the target", TARGET, target));
    await post(accountIn(wallets, user), type, { reactionBody: { type: kind, targetCastId: castId, targetUrl: url } });
  };

  const link = (type: MessageType) => async (user: User, target: User) => {
    const targetFid = checkArgument("the fid to follow", field.fid, Object(target).fid ?? target);
    await post(accountIn(wallets, user), type, { linkBody: { type: "follow", targetFid } });
  };

  return {
    async cast(user, typed, options) {
      const account = accountIn(wallets, user);
      const { replyTo, channel, embeds, mentions } = checkArgument("the options", CAST_OPTIONS, options ?? {});
      const text = checkArgument("the text", z.string(), typed);
      const content = mentions ? await resolveMentions(text, hubs.fidOfName) : { text };
      const parent = replyTo ? await resolveTarget(replyTo) : channel ? await channelTarget(channel) : undefined;
      const castAddBody = {
        ...content,
        type: castTypeFor(content.text),
        embeds: await Promise.all(embeds.map(resolveTarget)),
        parentCastId: parent?.castId,
        parentUrl: parent?.url,
      };
      return { fid: account.fid, hash: await post(account, MessageType.CAST_ADD, { castAddBody }) };
    },
    like: reaction(MessageType.REACTION_ADD, ReactionType.LIKE),
    unlike: reaction(MessageType.REACTION_REMOVE, ReactionType.LIKE),
    recast: reaction(MessageType.REACTION_ADD, ReactionType.RECAST),
    unrecast: reaction(MessageType.REACTION_REMOVE, ReactionType.RECAST),
    follow: link(MessageType.LINK_ADD),
    unfollow: link(MessageType.LINK_REMOVE),
    async setProfile(user, profile) {
      const [account, values] = [accountIn(wallets, user), checkArgument("the profile", PROFILE, profile)];
      for (const [name, type] of Object.entries(PROFILE_TYPES)) {
        const value = values[name];
        if (value !== undefined) await post(account, MessageType.USER_DATA_ADD, { userDataBody: { type, value } });
      }
    },
  };
}
