import { joinBytes, uint32 } from "@lyman/common";
import { bodyOf, type MessageData, MessageType, SetId, StoreType } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { laterThenRemoveWins, type SetDefinition, usingStore } from "./definition.ts";
import { exclusiveAcrossFids } from "./exclusive.ts";

export function verificationKey(fid: number, address: Buffer): Buffer {
  return joinBytes(uint32(fid), address);
}

export function verificationsByAddress(address: Buffer): Buffer {
  return joinBytes(Table.VerificationsByAddress, address.length, address);
}

function addressOf(data: MessageData): Buffer {
  return (data.verificationRemoveBody ?? bodyOf(data, "verificationAddAddressBody")).address;
}

export const verifications: SetDefinition = {
  id: SetId.Verifications,
  ...usingStore(StoreType.VERIFICATIONS),
  removeType: MessageType.VERIFICATION_REMOVE,
  conflictKey: ({ data }) => verificationKey(data.fid, addressOf(data)),
  compare: laterThenRemoveWins,
  ...exclusiveAcrossFids(
    SetId.Verifications,
    "address",
    ({ verificationAddAddressBody: add }) => add && verificationsByAddress(add.address),
  ),
};
