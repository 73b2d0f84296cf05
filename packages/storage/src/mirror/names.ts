import { EMPTY } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { encode, type HubError, HubEventType, invalid, isEnsName, UserNameProof } from "@lyman/protocol";
import { fnameProofError, replaceFname } from "../merge/fnames.ts";
import { bareProofByFidKey, bareProofKey, MAX_NAME_BYTES, NameLookup } from "../names/lookup.ts";
import type { CopyParts } from "./change.ts";

const isEns = ({ name }: UserNameProof): boolean => isEnsName(name.toString());
const isSame = (a: UserNameProof, b: UserNameProof): boolean =>
  encode(UserNameProof, a).equals(encode(UserNameProof, b));

export function deleteBareProof(tx: Transaction, name: Buffer): void {
  const proof = new NameLookup(tx).bareProof(name);
  if (!proof) return;
  tx.delete(bareProofKey(name));
  tx.delete(bareProofByFidKey(proof.fid, name));
}

function replace(
  tx: Transaction,
  { trie, events }: CopyParts,
  lost: UserNameProof | undefined,
  proof?: UserNameProof,
): void {
  const subject = (proof ?? lost) as UserNameProof;
  if (isEns(subject)) {
    deleteBareProof(tx, subject.name);
    if (proof) tx.put(bareProofKey(proof.name), encode(UserNameProof, proof));
    if (proof) tx.put(bareProofByFidKey(proof.fid, proof.name), EMPTY);
  } else replaceFname(tx, trie, lost, proof && { id: 0, proof });
  events.append(HubEventType.MERGE_USERNAME_PROOF, { usernameProof: proof, deletedUsernameProof: lost });
}

/** Keeps the proof with the later timestamp, because every upstream shard reports each fname, and some lag. */
export function copyName(tx: Transaction, parts: CopyParts, proof: UserNameProof): HubError | undefined {
  if (proof.name.length > MAX_NAME_BYTES) return invalid(`the name has over ${MAX_NAME_BYTES} bytes`);
  const rejection = isEns(proof) ? undefined : fnameProofError(proof);
  const held = new NameLookup(tx).proof(proof.name);
  if (!rejection && !(held && (held.timestamp > proof.timestamp || isSame(held, proof))))
    replace(tx, parts, held, proof);
  return rejection;
}

/** Deletes an fname or a bare proof. A proof that came in a message is deleted only with that message. */
export function loseName(tx: Transaction, parts: CopyParts, name: Buffer, asOf: number): void {
  if (name.length > MAX_NAME_BYTES) return;
  const names = new NameLookup(tx);
  const held = isEnsName(name.toString()) ? names.bareProof(name) : names.proof(name);
  if (held && held.timestamp <= asOf) replace(tx, parts, held);
}

export function copyAllNames(
  tx: Transaction,
  parts: CopyParts,
  fid: number,
  proofs: readonly UserNameProof[],
): HubError | undefined {
  for (const held of new NameLookup(tx).withoutMessages(fid)) {
    if (!proofs.some((proof) => isSame(proof, held))) replace(tx, parts, held);
  }
  return proofs.map((proof) => copyName(tx, parts, proof)).find(Boolean);
}
