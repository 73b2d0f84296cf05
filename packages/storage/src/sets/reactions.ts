import { joinBytes, uint32 } from "@lyman/common";
import { bodyOf, type MessageData, MessageType, type ReactionType, SetId, StoreType } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { enumByte, laterThenRemoveWins, type SetDefinition, usingStore } from "./definition.ts";
import { type Target, targetKey } from "./target.ts";

export function reactionFacet(type: ReactionType): Buffer {
  return joinBytes(enumByte(type, "reaction type"));
}

export function reactionKey(fid: number, type: ReactionType, target: Target | undefined): Buffer {
  return joinBytes(uint32(fid), reactionFacet(type), targetKey(target));
}

export function reactionsByTarget(target: Target | undefined): Buffer {
  return joinBytes(Table.ReactionsByTarget, targetKey(target));
}

function targetOf(data: MessageData): Target | undefined {
  const { targetCastId, targetUrl } = bodyOf(data, "reactionBody");
  return targetCastId ?? targetUrl;
}

export const reactions: SetDefinition = {
  id: SetId.Reactions,
  ...usingStore(StoreType.REACTIONS),
  removeType: MessageType.REACTION_REMOVE,
  conflictKey: ({ data }) => reactionKey(data.fid, bodyOf(data, "reactionBody").type, targetOf(data)),
  compare: laterThenRemoveWins,
  indexes: (data) => [reactionsByTarget(targetOf(data))],
  facet: (data) => reactionFacet(bodyOf(data, "reactionBody").type),
};
