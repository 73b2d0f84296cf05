import {
  bodyOf,
  HubError,
  invalid,
  joinBytes,
  type MessageData,
  MessageType,
  SetId,
  StoreType,
  uint32,
  uint64,
} from "@lyman/protocol";
import { Table } from "../tables.ts";
import { laterThenRemoveWins, laterWins, type SetDefinition, timestampOf } from "./definition.ts";

const TYPE_BYTES = 8;

export function linkFacet(type: string): Buffer {
  const bytes = Buffer.from(type);
  if (bytes.length === 0 || bytes.length > TYPE_BYTES) {
    throw invalid(`the link type has ${bytes.length} bytes; it must have 1 to ${TYPE_BYTES}`);
  }
  return Buffer.concat([bytes], TYPE_BYTES);
}

export function linkKey(fid: number, type: string, targetFid: number): Buffer {
  return joinBytes(uint32(fid), linkFacet(type), uint64(targetFid));
}

export function linksByTarget(targetFid: number): Buffer {
  return joinBytes(Table.LinksByTarget, uint64(targetFid));
}

function compactStateKey(fid: number, type: string): Buffer {
  return joinBytes(uint32(fid), linkFacet(type));
}

function typeOf(link: MessageData): string {
  return bodyOf(link, "linkBody").type;
}

function targetOf(link: MessageData): number {
  return bodyOf(link, "linkBody").targetFid ?? 0;
}

/**
 * A compact state rules out links of its own type that are strictly older: every remove, and each add whose target
 * it does not list. This one test serves whichever of the two arrives first.
 */
function ruledOutBy(state: MessageData): (link: MessageData) => boolean {
  const { type, targetFids } = bodyOf(state, "linkCompactStateBody");
  const facet = linkFacet(type);
  const listed = new Set(targetFids);
  return (link) =>
    link.timestamp < state.timestamp &&
    linkFacet(typeOf(link)).equals(facet) &&
    (link.type === MessageType.LINK_REMOVE || !listed.has(targetOf(link)));
}

export const links: SetDefinition = {
  id: SetId.Links,
  store: StoreType.LINKS,
  removeType: MessageType.LINK_REMOVE,
  conflictKey: ({ data }) => linkKey(data.fid, typeOf(data), targetOf(data)),
  compare: laterThenRemoveWins,
  indexes: (data) => [linksByTarget(targetOf(data))],
  facet: (data) => linkFacet(typeOf(data)),
  checkRivals({ data }, { isRemove }, stored) {
    const state = stored.holder(SetId.LinkCompactStates, compactStateKey(data.fid, typeOf(data)));
    // A state can list thousands of fids, so it is decoded only for a link that it might rule out.
    if (!state || timestampOf(state) <= data.timestamp) return;
    if (!ruledOutBy(stored.message(data.fid, SetId.LinkCompactStates, state.position).data)(data)) return;
    throw isRemove
      ? new HubError("bad_request.prunable", "a later link compact state makes this remove needless")
      : new HubError("bad_request.conflict", "a later link compact state leaves out this link's target");
  },
};

export const linkCompactStates: SetDefinition = {
  id: SetId.LinkCompactStates,
  conflictKey: ({ data }) => compactStateKey(data.fid, bodyOf(data, "linkCompactStateBody").type),
  compare: laterWins,
  displaces({ data }, stored) {
    const isRuledOut = ruledOutBy(data);
    return stored.messagesBefore(data.fid, SetId.Links, data.timestamp).filter((link) => isRuledOut(link.data));
  },
};
