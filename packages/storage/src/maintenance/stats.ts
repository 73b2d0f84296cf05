import { setImmediate } from "node:timers/promises";
import { noMeter, type StartMeter } from "@lyman/common";
import { type Database, walkTable } from "@lyman/db";
import { type FarcasterNetwork, MessageType } from "@lyman/protocol";
import { typeInRecord } from "../messages/rows.ts";
import { FORMAT_VERSION } from "../schema/format.ts";
import { readMeta } from "../schema/meta.ts";
import { Table } from "../schema/tables.ts";
import { withStoppedDatabase } from "./offline.ts";

const ENTRIES_PER_TURN = 4096;

interface Share {
  name: string;
  entries: number;
  /** The size of keys and values, before compression. */
  bytes: number;
}

export interface DatabaseStats {
  format: number;
  network: FarcasterNetwork;
  isMirror: boolean;
  diskBytes: number;
  /** Both lists are sorted largest first, and leave out what is empty. */
  tables: Share[];
  messageTypes: Share[];
}

class Shares {
  readonly #byName = new Map<string, Share>();

  add(name: string, bytes: number): void {
    const share = this.#byName.get(name) ?? { name, entries: 0, bytes: 0 };
    this.#byName.set(name, share);
    share.entries++;
    share.bytes += bytes;
  }

  largestFirst(): Share[] {
    return [...this.#byName.values()].sort((a, b) => b.bytes - a.bytes);
  }
}

async function measureTables(
  db: Database,
  startMeter: StartMeter,
): Promise<Pick<DatabaseStats, "tables" | "messageTypes">> {
  const all = Object.values(Table).filter((table) => typeof table === "number");
  const [tables, types] = [new Shares(), new Shares()];
  const [meter, total] = [startMeter("counting", "entries"), db.estimateEntries(all)];
  let done = 0;
  for (const table of all) {
    for (const { key, value } of walkTable(db, table)) {
      const bytes = key.length + value.length;
      tables.add(Table[table], bytes);
      if (table === Table.Messages) types.add(MessageType[typeInRecord(value)] ?? "unknown", bytes);
      if (++done % ENTRIES_PER_TURN > 0) continue;
      meter.update(done, total);
      await setImmediate();
    }
  }
  meter.end();
  return { tables: tables.largestFirst(), messageTypes: types.largestFirst() };
}

/** Reads every entry, as of the moment of the call. A hub may be running. */
export function databaseStats(path: string, startMeter: StartMeter = noMeter): Promise<DatabaseStats> {
  return withStoppedDatabase(path, { asSecondary: true }, async (db, network) => ({
    format: FORMAT_VERSION,
    network,
    isMirror: !!readMeta(db, "isMirror"),
    diskBytes: [...db.fileSizes().values()].reduce((sum, size) => sum + size, 0),
    ...(await measureTables(db, startMeter)),
  }));
}
