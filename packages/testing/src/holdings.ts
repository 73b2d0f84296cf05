// What a running hub holds, and the root that follows from it.
import * as sdk from "@farcaster/hub-nodejs";
import { chainEventSyncId, messageSyncId } from "@lyman/protocol";
import { hex, ok } from "./fixtures.ts";
import { naiveTrie } from "./naive-trie.ts";

/** The casts and reactions of some fids, removes included. */
export async function heldMessages(client, fids) {
  const held = [];
  for (const call of ["getAllCastMessagesByFid", "getAllReactionMessagesByFid"]) {
    for (const fid of fids) {
      let pageToken: Uint8Array | undefined;
      do {
        const page = await ok(client[call](sdk.FidTimestampRequest.create({ fid, pageSize: 1000, pageToken })));
        held.push(...page.messages);
        pageToken = page.nextPageToken;
      } while (pageToken?.length);
    }
  }
  return held;
}

export function naiveRoot(messages, chainEvents) {
  return hex(naiveTrie([...messages.map(messageSyncId), ...chainEvents.map(chainEventSyncId)]).hash);
}
