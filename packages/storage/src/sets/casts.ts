import { joinBytes, uint32, uint64 } from "@lyman/common";
import { bodyOf, MessageType, SetId, StoreType } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { removeWins, type SetDefinition, usingStore } from "./definition.ts";
import { checkHash, type Target, targetKey } from "./target.ts";

/** The hash comes first, so that a cast can be looked up by hash without its fid. */
export function castKey(fid: number, hash: Buffer): Buffer {
  return joinBytes(checkHash(hash), uint32(fid));
}

export function castsByParent(parent: Target | undefined): Buffer {
  return joinBytes(Table.CastsByParent, targetKey(parent));
}

export function castsByMention(fid: number): Buffer {
  return joinBytes(Table.CastsByMention, uint64(fid));
}

export const casts: SetDefinition = {
  id: SetId.Casts,
  ...usingStore(StoreType.CASTS),
  removeType: MessageType.CAST_REMOVE,
  conflictKey: ({ data, hash }) => castKey(data.fid, data.castRemoveBody?.targetHash ?? hash),
  compare: removeWins,
  indexes(data) {
    const { mentions, parentCastId, parentUrl } = bodyOf(data, "castAddBody");
    const parent = parentCastId ?? parentUrl;
    return [...mentions.map(castsByMention), ...(parent === undefined ? [] : [castsByParent(parent)])];
  },
};
