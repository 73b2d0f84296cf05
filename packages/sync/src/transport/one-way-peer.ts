import { EMPTY, startsWith } from "@lyman/common";
import {
  type HubService,
  type IdList,
  MAX_SYNC_IDS,
  type ReconcileNode,
  ReconcileReply,
  type ReconcileRequest,
} from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import type { Summary } from "@lyman/trie";
import { PeerFault, type SyncPeer } from "../types.ts";

type SyncCalls = Pick<
  Client<HubService>,
  "getSyncMetadataByPrefix" | "getAllSyncIdsByPrefix" | "getAllMessagesBySyncIds" | "close"
>;

/** Translates our requests into Hubble's unary calls, which can download but not upload. */
export class OneWayPeer implements SyncPeer {
  readonly isTwoWay = false;
  readonly #hub: SyncCalls;
  readonly #options: { signal: AbortSignal };

  constructor(hub: SyncCalls, signal: AbortSignal) {
    this.#hub = hub;
    this.#options = { signal };
  }

  async ask({ root, nodePrefixes, listPrefixes, wants }: ReconcileRequest): Promise<ReconcileReply> {
    const [nodes, lists, fetched] = await Promise.all([
      Promise.all((root ? [EMPTY] : nodePrefixes).map((prefix) => this.#node(prefix))),
      Promise.all(listPrefixes.map((prefix) => this.#list(prefix))),
      wants.length > 0 ? this.#hub.getAllMessagesBySyncIds({ syncIds: wants }, this.#options) : undefined,
    ]);
    return ReconcileReply.create({ root: root && nodes[0], nodes, lists, messages: fetched?.messages });
  }

  close(): void {
    this.#hub.close();
  }

  async #node(prefix: Buffer): Promise<ReconcileNode & Summary> {
    const reply = await this.#hub.getSyncMetadataByPrefix({ prefix }, this.#options);
    const children = reply.children.map((child) => {
      if (child.prefix.length !== prefix.length + 1 || !startsWith(child.prefix, prefix)) {
        throw new PeerFault("the peer named a child that is not beneath its parent");
      }
      return {
        byte: child.prefix.readUInt8(prefix.length),
        count: child.numMessages,
        hash: Buffer.from(child.hash, "hex"),
      };
    });
    // Hubble lists children in no set order.
    children.sort((a, b) => a.byte - b.byte);
    return { prefix, children, count: reply.numMessages, hash: Buffer.from(reply.hash, "hex") };
  }

  async #list(prefix: Buffer): Promise<IdList> {
    const { syncIds } = await this.#hub.getAllSyncIdsByPrefix({ prefix }, this.#options);
    if (syncIds.length >= MAX_SYNC_IDS) return { isTooLong: true, suffixes: [] };
    if (!syncIds.every((id) => startsWith(id, prefix)))
      throw new PeerFault("the peer listed an id outside the prefix asked for");
    return { isTooLong: false, suffixes: syncIds.map((id) => id.subarray(prefix.length)) };
  }
}
