import { joinBytes, uint32 } from "@lyman/common";
import { bodyOf, SetId, StoreType, type UserDataType } from "@lyman/protocol";
import { enumByte, laterWins, type SetDefinition, usingStore } from "./definition.ts";

export function userDataKey(fid: number, type: UserDataType): Buffer {
  return joinBytes(uint32(fid), enumByte(type, "user data type"));
}

export const userData: SetDefinition = {
  id: SetId.UserData,
  ...usingStore(StoreType.USER_DATA),
  conflictKey: ({ data }) => userDataKey(data.fid, bodyOf(data, "userDataBody").type),
  compare: laterWins,
};
