import type { Clock } from "@lyman/common";
import type { DevSigner } from "../accounts.ts";
import { callService } from "../services/call-service.ts";
import { ensureChannel } from "../services/services.ts";
import { authToken } from "../sign.ts";
import { Random } from "./random.ts";
import { TOPICS } from "./texts.ts";

const CHANNELS = TOPICS.flatMap(({ channel }) => channel ?? []);
/** Each follow is a request and a commit, so only this many users of a round follow channels. */
const MAX_FOLLOWERS = 50;
const FOLLOW_CHANCE = 0.5;

/** Creates the channels that the sample casts are in, unless they exist, and has some of the users follow them. */
export async function seedChannels(service: string, users: readonly DevSigner[], clock: Clock): Promise<void> {
  const random = new Random(`channels from fid ${users[0]?.fid}`);
  for (const [index, channel] of CHANNELS.entries()) {
    const owner = users[index % users.length] as DevSigner;
    await ensureChannel(service, channel, authToken(owner, clock()));
    const followers = users
      .slice(0, MAX_FOLLOWERS)
      .filter((user) => user === owner || random.fraction() < FOLLOW_CHANCE);
    for (const user of followers) {
      const headers = { authorization: `Bearer ${authToken(user, clock())}` };
      await callService(`${service}/fc/channel-follows`, { channelId: channel.channelId }, headers);
    }
  }
}
