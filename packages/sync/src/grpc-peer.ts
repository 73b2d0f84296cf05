import { hubService, startsWith, type TrieNodeMetadataResponse } from "@lyman/protocol";
import { connect, unverifiedTls } from "@lyman/sdk";
import type { Child } from "@lyman/trie";
import type { SyncPeer } from "./pull.ts";

export interface PeerConnection extends SyncPeer {
  close(): void;
}

/** A peer reached through Hubble's unary sync calls. The signal cancels them all. */
export function dialPeer(address: string, signal: AbortSignal): PeerConnection {
  let hub = connect(hubService, address);
  let hasAnswered = false;

  /** Contact info does not say whether a peer uses TLS, so the first call, which is always this one, finds out. */
  async function metadata(prefix: Buffer): Promise<TrieNodeMetadataResponse> {
    const ask = (): Promise<TrieNodeMetadataResponse> => hub.getSyncMetadataByPrefix({ prefix }, { signal });
    const reply = await ask().catch((error) => {
      if (hasAnswered || error?.errCode !== "unavailable.network_failure") throw error;
      hub.close();
      // Every message is signed, so the certificate would prove nothing more.
      hub = connect(hubService, address, { credentials: unverifiedTls() });
      return ask().catch(() => Promise.reject(error));
    });
    hasAnswered = true;
    return reply;
  }

  return {
    async node(prefix) {
      const reply = await metadata(prefix);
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
