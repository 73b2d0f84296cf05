import { type Clock, joinBytes } from "@lyman/common";
import {
  invalid,
  isSafeForHubble,
  MAX_REPLY_BYTES,
  MAX_SYNC_IDS,
  TrieNodeMetadataResponse,
  timePrefix,
  toFarcasterTime,
} from "@lyman/protocol";
import { SMALL_BYTES } from "@lyman/server/limits";
import type { Storage } from "@lyman/storage";
import type { Summary } from "@lyman/trie";
import type { HandlersLike } from "../types.ts";

type TrieReads = HandlersLike<`${string}ByPrefix` | "getAllMessagesBySyncIds">;

function metadata(
  prefix: Buffer,
  { count, hash }: Summary,
  children: TrieNodeMetadataResponse[] = [],
): TrieNodeMetadataResponse {
  return { prefix, numMessages: count, hash: hash.toString("hex"), children };
}

/** Hubble's unary sync calls, with which peers read this hub's trie and download its messages. */
export function trieHandlers({ trie, messages }: Storage, clock: Clock, knowsOfHubble: () => boolean): TrieReads {
  return {
    async getSyncMetadataByPrefix({ prefix }) {
      const node = await trie.node(prefix);
      if (!node) return TrieNodeMetadataResponse.create();
      const children = node.children.map((child) => metadata(joinBytes(prefix, child.byte), child));
      return metadata(prefix, node, children);
    },

    async getSyncSnapshotByPrefix({ prefix }) {
      // An empty prefix stands for the current time, rounded down to ten seconds.
      const path = prefix.length > 0 ? prefix : timePrefix(Math.floor(toFarcasterTime(clock()) / 10) * 10);
      const snapshot = await trie.snapshot(path);
      return {
        prefix: snapshot.prefix,
        excludedHashes: snapshot.excludedHashes.map((hash) => hash.toString("hex")),
        numMessages: snapshot.count,
        rootHash: snapshot.rootHash.toString("hex"),
      };
    },

    getAllSyncIdsByPrefix: async ({ prefix }) => ({ syncIds: await trie.idsBeneath(prefix, MAX_SYNC_IDS) }),

    async getAllMessagesBySyncIds({ syncIds, allTypes }, caller) {
      if (syncIds.length > MAX_SYNC_IDS)
        throw invalid(`the request has ${syncIds.length} ids; the limit is ${MAX_SYNC_IDS}`);
      // Hubble calls this just as any other client does, so any caller may be one if the network has one.
      const mayBeHubble = !allTypes && knowsOfHubble();
      const reply: Buffer[] = [];
      let bytes = 0;
      for (const id of syncIds) {
        const message = messages.bySyncId(id);
        if (!message || (mayBeHubble && !isSafeForHubble(message))) continue;
        bytes += message.length;
        if (bytes > MAX_REPLY_BYTES) break;
        reply.push(message);
        if (bytes > SMALL_BYTES && bytes - message.length <= SMALL_BYTES) await caller.reserveReply();
      }
      return { messages: reply };
    },
  };
}
