import { MessageType, type SignedMessage, toFarcasterTime } from "@lyman/protocol";
import type { DevSigner } from "./accounts.ts";
import { signAs } from "./sign.ts";

/** A short thread and a cast beside it, so that a new network has something to read. */
export function sampleCasts([first, ...others]: readonly DevSigner[]): SignedMessage[] {
  if (!first) return [];
  const [second = first, third = first] = others;
  // In the past, so that whatever the user posts comes after them.
  let timestamp = toFarcasterTime(Date.now()) - 60;
  const cast = (author: DevSigner, text: string, parent?: SignedMessage): SignedMessage => {
    const parentCastId = parent && { fid: parent.data.fid, hash: parent.hash };
    return signAs(author, MessageType.CAST_ADD, { timestamp: timestamp++, castAddBody: { text, parentCastId } });
  };
  const welcome = cast(first, "Welcome to your own Farcaster.");
  return [
    welcome,
    cast(second, "Every account here is registered on the local chain.", welcome),
    cast(third, "Post to one hub, and read it from another."),
  ];
}
