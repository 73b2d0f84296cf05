import { EMPTY } from "@lyman/common";
import { type Entry, type Reader, walkTable } from "@lyman/db";
import { FNAME_PADDED_BYTES, fnameSyncId, isFarcasterEra, type UserNameProof } from "@lyman/protocol";
import { decodeTransfer, fnameByFidKey, fnameKey } from "../../names/lookup.ts";
import { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";
import { corrupt, expectCounter, expectEntry, findStrays, type Verdict } from "./verdicts.ts";

export function soundFname({ key, value }: Entry): UserNameProof | undefined {
  const proof = unlessMalformed(() => decodeTransfer(value).proof);
  return proof && fnameKey(proof.name).equals(key) && isFarcasterEra(proof.timestamp) ? proof : undefined;
}

function soundProof(reader: Reader, name: Buffer): UserNameProof | undefined {
  const key = fnameKey(name);
  const value = reader.get(key);
  return value && soundFname({ key, value });
}

/** Returns the index entries that a name should have. A released name has none. */
function derivedEntries(reader: Reader, name: Buffer): Entry[] {
  const proof = soundProof(reader, name);
  return proof?.fid ? [{ key: fnameByFidKey(proof.fid, name), value: EMPTY }] : [];
}

export function* findCorruptFnames(reader: Reader): Iterable<Verdict> {
  for (const entry of walkTable(reader, Table.Fnames)) {
    yield soundFname(entry) ? undefined : corrupt(entry);
  }
}

/** Checks the index of fnames by fid, and the count of fnames. */
export function* checkFnameIndexes(reader: Reader): Iterable<Verdict> {
  let count = 0;
  for (const { key } of walkTable(reader, Table.Fnames)) {
    const entries = derivedEntries(reader, key.subarray(1));
    if (entries.length > 0) count++;
    for (const entry of entries) yield expectEntry(reader, entry);
  }
  yield expectCounter(reader, "fnameCount", count);
  const nameOffset = fnameByFidKey(0).length;
  yield* findStrays(reader, Table.FnamesByFid, ({ key }) => derivedEntries(reader, key.subarray(nameOffset)));
}

/** Recomputes the sync id of the fname that `id` points to. Undefined if the name is missing, corrupt or released. */
export function fnameIdFor(reader: Reader, id: Buffer): Buffer | undefined {
  const padded = id.subarray(-FNAME_PADDED_BYTES);
  const proof = soundProof(reader, padded.subarray(0, padded.findLastIndex(Boolean) + 1));
  return proof?.fid ? fnameSyncId(proof) : undefined;
}
