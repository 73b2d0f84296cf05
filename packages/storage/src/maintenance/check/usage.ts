import { EMPTY } from "@lyman/common";
import { type Reader, walkTable } from "@lyman/db";
import { messageKey, positionInKey } from "../../messages/rows.ts";
import { encodeUsage, readUsage, type Usage, usageKey } from "../../messages/usage.ts";
import { Table } from "../../schema/tables.ts";
import { unlessMalformed } from "../malformed.ts";
import { expectEntry, findStrays, stray, type Verdict } from "./verdicts.ts";

/** Keys of the Messages and Usage tables both start with the fid and the set. */
function fidAndSetIn(key: Buffer): [fid: number, set: number] {
  return [key.readUInt32BE(1), key.readUInt8(5)];
}

/** Starts a count for the set of a message key, with that message's timestamp as the floor. */
function usageFrom(key: Buffer): Usage {
  const [fid, set] = fidAndSetIn(key);
  return { fid, set, count: 0, floor: positionInKey(key).readUInt32BE() };
}

function expectUsage(reader: Reader, counted: Usage): Verdict {
  const { fid, set } = counted;
  // Any floor at or below the earliest message is valid.
  const floor = Math.min(counted.floor, unlessMalformed(() => readUsage(reader, fid, set).floor) ?? 0);
  return expectEntry(reader, { key: usageKey(fid, set), value: encodeUsage({ ...counted, floor }) });
}

/** @param journaled The journal's entries, which were flushed into the overlay `reader`, whose scans miss them. */
export function* checkUsage(reader: Reader, journaled: Iterable<Usage>): Iterable<Verdict> {
  // The journal has been flushed into the reader, so any page that is left is a stray.
  for (const { key } of walkTable(reader, Table.UsageJournal))
    yield { key, found: reader.get(key), expected: undefined };

  let counted: Usage | undefined;
  for (const { key } of walkTable(reader, Table.Messages)) {
    const next = unlessMalformed(() => usageFrom(key));
    if (!next) continue;
    if (counted?.fid !== next.fid || counted.set !== next.set) {
      yield counted && expectUsage(reader, counted);
      counted = next;
    }
    counted.count++;
    yield undefined;
  }
  yield counted && expectUsage(reader, counted);

  function isAccountedFor(fid: number, set: number): boolean {
    const [anyMessage] = reader.keys({ prefix: messageKey(fid, set), limit: 1 });
    // A set that has been emptied keeps its entry.
    return !!anyMessage || readUsage(reader, fid, set).count === 0;
  }
  for (const usage of journaled) {
    const key = usageKey(usage.fid, usage.set);
    yield isAccountedFor(usage.fid, usage.set) ? undefined : stray({ key, value: encodeUsage(usage) });
  }
  yield* findStrays(reader, Table.Usage, ({ key }) => {
    const [fid, set] = fidAndSetIn(key);
    return isAccountedFor(fid, set) ? [{ key: usageKey(fid, set), value: EMPTY }] : [];
  });
}
