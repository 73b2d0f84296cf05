import { joinBytes, uint32 } from "@lyman/common";
import { bodyOf, SetId, StoreType } from "@lyman/protocol";
import { Table } from "../schema/tables.ts";
import { laterWins, type SetDefinition, usingStore } from "./definition.ts";
import { exclusiveAcrossFids } from "./exclusive.ts";

export function proofsByName(name: Buffer): Buffer {
  return joinBytes(Table.ProofsByName, name.length, name);
}

/** ENS names and Basenames. Fnames are not messages. */
export const usernameProofs: SetDefinition = {
  id: SetId.UsernameProofs,
  ...usingStore(StoreType.USERNAME_PROOFS),
  conflictKey: ({ data }) => joinBytes(uint32(data.fid), bodyOf(data, "usernameProofBody").name),
  compare: laterWins,
  ...exclusiveAcrossFids(SetId.UsernameProofs, "name", (data) => proofsByName(bodyOf(data, "usernameProofBody").name)),
};
