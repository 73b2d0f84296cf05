import { hubService, startsWith } from "@lyman/protocol";
import { connect } from "@lyman/sdk";
import type { Child } from "@lyman/trie";
import type { SyncPeer } from "./pull.ts";

export interface PeerConnection extends SyncPeer {
  close(): void;
}

/** A peer reached through Hubble's unary sync calls. The signal cancels them all. */
export function dialPeer(address: string, signal: AbortSignal): PeerConnection {
  const hub = connect(hubService, address);
  return {
    async node(prefix) {
      const reply = await hub.getSyncMetadataByPrefix({ prefix }, { signal });
      const children = new Map<number, Child>();
      for (const child of reply.children) {
        if (child.prefix.length !== prefix.length + 1 || !startsWith(child.prefix, prefix)) {
          throw new Error("the peer named a child that is not beneath its parent");
        }
        const byte = child.prefix.readUInt8(prefix.length);
        children.set(byte, { byte, count: child.numMessages, hash: Buffer.from(child.hash, "hex") });
      }
      // Hubble lists children in no set order.
      const sorted = [...children.values()].sort((a, b) => a.byte - b.byte);
      return { count: reply.numMessages, hash: Buffer.from(reply.hash, "hex"), children: sorted };
    },
    ids: async (prefix) => (await hub.getAllSyncIdsByPrefix({ prefix }, { signal })).syncIds,
    messages: async (syncIds) => (await hub.getAllMessagesBySyncIds({ syncIds }, { signal })).messages,
    close: () => hub.close(),
  };
}
