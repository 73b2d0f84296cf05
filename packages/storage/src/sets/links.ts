import { joinBytes, readUint64, uint32, uint64 } from "@lyman/common";
import {
  bodyOf,
  HubError,
  invalid,
  type MessageData,
  MessageType,
  SetId,
  type SignedMessage,
  StoreType,
} from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import {
  laterThenRemoveWins,
  laterWins,
  type Rank,
  type SetDefinition,
  timestampOf,
  usingStore,
} from "./definition.ts";

const TYPE_BYTES = 8;

export function linkFacet(type: string): Buffer {
  const bytes = Buffer.from(type);
  if (bytes.length === 0 || bytes.length > TYPE_BYTES) {
    throw invalid(`the link type has ${bytes.length} bytes; it must have 1 to ${TYPE_BYTES}`);
  }
  return Buffer.concat([bytes], TYPE_BYTES);
}

export function linkKey(fid: number, type: string, targetFid: number): Buffer {
  return joinBytes(typeKey(fid, type), uint64(targetFid));
}

export function linksByTarget(targetFid: number): Buffer {
  return joinBytes(Table.LinksByTarget, uint64(targetFid));
}

/** A compact state's conflict key. It is also the prefix of the conflict keys of the fid's links of this type. */
function typeKey(fid: number, type: string): Buffer {
  return joinBytes(uint32(fid), linkFacet(type));
}

function typeOf(link: MessageData): string {
  return bodyOf(link, "linkBody").type;
}

function targetOf(link: MessageData): number {
  return bodyOf(link, "linkBody").targetFid ?? 0;
}

/**
 * A compact state rules out links of its own type that are strictly older: every remove, and each add whose target it
 * does not list. The same test applies whether the link or the compact state arrives first.
 */
function ruledOutBy(state: MessageData): (link: Rank, targetFid: number) => boolean {
  const listed = new Set(bodyOf(state, "linkCompactStateBody").targetFids);
  return (link, targetFid) => timestampOf(link) < state.timestamp && (link.isRemove || !listed.has(targetFid));
}

export const links: SetDefinition = {
  id: SetId.Links,
  ...usingStore(StoreType.LINKS),
  removeType: MessageType.LINK_REMOVE,
  conflictKey: ({ data }) => linkKey(data.fid, typeOf(data), targetOf(data)),
  compare: laterThenRemoveWins,
  indexes: (data) => [linksByTarget(targetOf(data))],
  facet: (data) => linkFacet(typeOf(data)),
  checkConflicts({ data }, rank, stored) {
    const held = stored.holder(SetId.LinkCompactStates, typeKey(data.fid, typeOf(data)));
    // A state can list thousands of fids, so it is decoded only for a link that it might rule out.
    if (!held || timestampOf(held) <= data.timestamp) return;
    const state = stored.message(data.fid, SetId.LinkCompactStates, held.position);
    if (!ruledOutBy(state.data)(rank, targetOf(data))) return;
    throw rank.isRemove
      ? new HubError("bad_request.prunable", "a later link compact state makes this remove needless")
      : new HubError("bad_request.conflict", "a later link compact state leaves out this link's target");
  },
};

export const linkCompactStates: SetDefinition = {
  id: SetId.LinkCompactStates,
  // Compact states use no storage, and any eight bytes are a link type, so they need a fixed limit. An fid with no
  // storage keeps none, because a hub that joins later would reject them.
  limit: (holdings) => (holdings.net.length > 0 ? 64 : 0),
  conflictKey: ({ data }) => typeKey(data.fid, bodyOf(data, "linkCompactStateBody").type),
  compare: laterWins,
  displaces({ data }, stored) {
    const isRuledOut = ruledOutBy(data);
    const prefix = typeKey(data.fid, bodyOf(data, "linkCompactStateBody").type);
    const losers: SignedMessage[] = [];
    for (const link of stored.holders(SetId.Links, prefix)) {
      const targetFid = readUint64(link.conflictKey, prefix.length);
      if (isRuledOut(link, targetFid)) losers.push(stored.message(data.fid, SetId.Links, link.position));
    }
    return losers;
  },
};
