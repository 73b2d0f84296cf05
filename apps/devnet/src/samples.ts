import { MessageType, type SignedMessage, toFarcasterTime } from "@lyman/protocol";
import { usualChannelUrl } from "@lyman/server/warpcast";
import type { DevSigner } from "./accounts.ts";
import { signAs } from "./sign.ts";

export const SAMPLE_CHANNEL = { channelId: "lyman", name: "Lyman", description: "A channel to try things in." };

/** A short thread, and a cast in the sample channel, so that a new network has something to read. */
export function sampleCasts([first, ...others]: readonly DevSigner[]): SignedMessage[] {
  if (!first) return [];
  const [second = first, third = first] = others;
  // The samples are dated in the past, so that the user's casts sort after them.
  let timestamp = toFarcasterTime(Date.now()) - 60;
  const cast = (author: DevSigner, text: string, parent?: SignedMessage, parentUrl?: string): SignedMessage => {
    const parentCastId = parent && { fid: parent.data.fid, hash: parent.hash };
    return signAs(author, MessageType.CAST_ADD, {
      timestamp: timestamp++,
      castAddBody: { text, parentCastId, parentUrl },
    });
  };
  const welcome = cast(first, "Welcome to your own Farcaster.");
  return [
    welcome,
    cast(second, "Every account here is registered on the local chain.", welcome),
    cast(third, "Post to one hub, and read it from another.", undefined, usualChannelUrl(SAMPLE_CHANNEL.channelId)),
  ];
}
