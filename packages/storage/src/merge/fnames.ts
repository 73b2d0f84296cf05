import { EMPTY, joinBytes, uint64 } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import {
  encode,
  type FnameTransfer,
  fnameSyncId,
  HubError,
  HubEventType,
  invalid,
  isFarcasterEra,
  isFname,
  MAX_FID,
  UserNameProof,
  UserNameType,
} from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import { fnameByFidKey, fnameKey, NameLookup } from "../names/lookup.ts";
import { readMeta, writeMeta } from "../schema/meta.ts";
import type { MergeParts } from "./chain-events.ts";

export function fnameProofError({ name, fid, timestamp, type }: UserNameProof): HubError | undefined {
  if (type !== UserNameType.USERNAME_TYPE_FNAME) return invalid("only fnames come without a message");
  if (!isFname(name.toString("latin1"))) return invalid("an fname has 1 to 16 of a-z, 0-9 and -");
  if (fid > MAX_FID) return invalid(`fid ${fid} is beyond the highest possible, ${MAX_FID}`);
  return isFarcasterEra(timestamp)
    ? undefined
    : invalid(`the timestamp is ${timestamp}; it must be Unix seconds, from 2021 on`);
}

/**
 * Positive if `a` is the later transfer. Within one second the registry's order decides, because a release carries the
 * same signature as the registration that it ends.
 */
function compare(a: FnameTransfer, b: FnameTransfer): number {
  const byRegistry = a.id && b.id ? a.id - b.id : 0;
  const byRelease = Number(a.proof.fid === 0) - Number(b.proof.fid === 0);
  return (
    a.proof.timestamp - b.proof.timestamp || byRegistry || a.proof.signature.compare(b.proof.signature) || byRelease
  );
}

/** Deletes `lost`, the current owner's proof, and stores the `next` transfer. Either may be undefined. */
export function replaceFname(tx: Transaction, trie: Trie, lost: UserNameProof | undefined, next?: FnameTransfer): void {
  if (lost) {
    tx.delete(fnameKey(lost.name));
    tx.delete(fnameByFidKey(lost.fid, lost.name));
    trie.delete(fnameSyncId(lost));
  }
  if (next) tx.put(fnameKey(next.proof.name), joinBytes(uint64(next.id), encode(UserNameProof, next.proof)));
  const gained = next?.proof.fid ? next.proof : undefined;
  if (gained) {
    tx.put(fnameByFidKey(gained.fid, gained.name), EMPTY);
    trie.insert(fnameSyncId(gained));
  }
  writeMeta(tx, "fnameCount", (readMeta(tx, "fnameCount") ?? 0) + Number(!!gained) - Number(!!lost));
}

/** Keeps the latest transfer of each fname. A release stays as a tombstone, outside the trie, as in Hubble. */
export function mergeFname(tx: Transaction, parts: MergeParts, transfer: FnameTransfer): HubError | undefined {
  const { proof } = transfer;
  const rejection = fnameProofError(proof);
  if (rejection) return rejection;
  const former = new NameLookup(tx).latestTransfer(proof.name);
  const order = former ? compare(transfer, former) : 1;
  if (order === 0) return new HubError("bad_request.duplicate", "the proof has already been merged");
  if (order < 0) return new HubError("bad_request.conflict", "there is a later proof for the name");

  const lost = former?.proof.fid ? former.proof : undefined;
  replaceFname(tx, parts.trie, lost, transfer);
  parts.events.append(HubEventType.MERGE_USERNAME_PROOF, { usernameProof: proof, deletedUsernameProof: lost });
  if (lost) parts.sets.revokeOrphans(tx, lost.fid);
  return undefined;
}
