import { EMPTY, startsWith } from "@lyman/common";
import {
  type HubService,
  type IdList,
  MAX_SYNC_IDS,
  parseMessageSyncId,
  type ReconcileNode,
  ReconcileReply,
  type ReconcileRequest,
  SetId,
  statedHash,
} from "@lyman/protocol";
import type { Client } from "@lyman/sdk";
import type { Summary } from "@lyman/trie";
import { hashKey } from "../reconcile/download-tracker.ts";
import { PeerFault, type SyncPeer } from "../types.ts";

type SyncCalls = Pick<
  Client<HubService>,
  | "getSyncMetadataByPrefix"
  | "getAllSyncIdsByPrefix"
  | "getAllMessagesBySyncIds"
  | "getLinkCompactStateMessageByFid"
  | "close"
>;

/** Each fid takes a call. The initiator asks again for what a reply leaves out. */
const MAX_COMPACT_FIDS = 16;

/** The fid, if the id is that of a link compact state. */
function compactFidOf(id: Buffer): number | undefined {
  const location = parseMessageSyncId(id);
  return location?.set === SetId.LinkCompactStates ? location.fid : undefined;
}

/** Translates our requests into Hubble's unary calls, which can download but not upload. */
export class OneWayPeer implements SyncPeer {
  readonly isTwoWay = false;
  readonly #hub: SyncCalls;
  readonly #options: { signal: AbortSignal };

  constructor(hub: SyncCalls, signal: AbortSignal) {
    this.#hub = hub;
    this.#options = { signal };
  }

  async ask({ root, nodePrefixes, listPrefixes, wants, lacking }: ReconcileRequest): Promise<ReconcileReply> {
    // The nodes that a first request names are optional, and would take a call each even if the roots match.
    const isFirst = root && lacking === undefined;
    const prefixes = [...(root ? [EMPTY] : []), ...(isFirst ? [] : nodePrefixes)];
    const [nodes, lists, messages] = await Promise.all([
      Promise.all(prefixes.map((prefix) => this.#node(prefix))),
      Promise.all(listPrefixes.map((prefix) => this.#list(prefix))),
      this.#messages(wants),
    ]);
    return ReconcileReply.create({ root: root && nodes[0], nodes, lists, messages });
  }

  close(): void {
    this.#hub.close();
  }

  /**
   * Hubble cannot find a link compact state by its sync id, and then deletes that id from its trie. So compact states
   * are read by fid, and asked for by id only if they are not there, which clears a stale id away.
   */
  async #messages(wants: Buffer[]): Promise<Buffer[]> {
    const fids = [...new Set(wants.flatMap((id) => compactFidOf(id) ?? []))].slice(0, MAX_COMPACT_FIDS);
    const ids = wants.filter((id) => [undefined, ...fids].includes(compactFidOf(id)));
    const missing = new Map(ids.map((id) => [hashKey(id), id]));
    const pages = await Promise.all(
      fids.map((fid) => this.#hub.getLinkCompactStateMessageByFid({ fid }, this.#options)),
    );
    const states = pages.flatMap((page) => page.messages).filter((state) => missing.delete(hashKey(statedHash(state))));
    if (missing.size === 0) return states;
    const { messages } = await this.#hub.getAllMessagesBySyncIds(
      { syncIds: [...missing.values()], allTypes: true },
      this.#options,
    );
    return [...messages, ...states];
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
