import { bodyOf, HubError, joinBytes, type MessageData, MessageType, SetId, StoreType, uint32 } from "@lyman/protocol";
import { Table } from "../tables.ts";
import { laterThenRemoveWins, type SetDefinition, type SetLookup } from "./definition.ts";

export function verificationKey(fid: number, address: Buffer): Buffer {
  return joinBytes(uint32(fid), address);
}

function addressOf(data: MessageData): Buffer {
  return (data.verificationRemoveBody ?? bodyOf(data, "verificationAddAddressBody")).address;
}

function byAddress(data: MessageData): Buffer {
  const address = addressOf(data);
  return joinBytes(Table.VerificationsByAddress, address.length, address);
}

/** An address belongs to one fid, so adds compete across fids. Removes act only within their own. */
function addsOfOtherFids(data: MessageData, stored: SetLookup): { fid: number; position: Buffer }[] {
  if (data.type === MessageType.VERIFICATION_REMOVE) return [];
  return stored.indexed(byAddress(data)).filter(({ fid }) => fid !== data.fid);
}

export const verifications: SetDefinition = {
  id: SetId.Verifications,
  limit: { store: StoreType.VERIFICATIONS },
  removeType: MessageType.VERIFICATION_REMOVE,
  conflictKey: ({ data }) => verificationKey(data.fid, addressOf(data)),
  compare: laterThenRemoveWins,
  indexes: (data) => [byAddress(data)],
  checkRivals({ data }, rank, stored) {
    const later = addsOfOtherFids(data, stored).find(({ position }) => position.compare(rank.position) > 0);
    if (later) throw new HubError("bad_request.conflict", `fid ${later.fid} verified this address later`);
  },
  displaces: ({ data }, stored) =>
    addsOfOtherFids(data, stored).map(({ fid, position }) => stored.message(fid, SetId.Verifications, position)),
};
