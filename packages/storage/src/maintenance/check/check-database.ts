import { setImmediate } from "node:timers/promises";
import { noMeter, type StartMeter } from "@lyman/common";
import {
  type Database,
  type FileDamage,
  forgetDamage,
  Overlay,
  type Transaction,
  verifyDatabase,
  Writer,
  withLockedFolder,
} from "@lyman/db";
import type { FarcasterNetwork } from "@lyman/protocol";
import { UnflushedUsage } from "../../messages/usage.ts";
import { Table } from "../../schema/tables.ts";
import { checkExists, inspectClaims, withStoppedDatabase } from "../offline.ts";
import { TABLES_WITH_IDS } from "../sync-ids.ts";
import { replaceTrie } from "../whole-database.ts";
import { checkChainIndexes, findCorruptChainEvents } from "./chain.ts";
import { checkFnameIndexes, findCorruptFnames } from "./fnames.ts";
import { checkMessages, findStraySlotsAndIndexes, SLOTS_AND_INDEXES } from "./messages.ts";
import { type Damage, Tally } from "./tally.ts";
import { checkTrie } from "./trie.ts";
import { checkUsage } from "./usage.ts";
import type { Finding, Verdict } from "./verdicts.ts";

/** After each step, fixes are committed and the binding gets an event loop turn to free its iterators. */
const VERDICTS_PER_STEP = 2048;

const CHAIN_INDEXES = [Table.Custody, Table.FidsByAddress, Table.Keys];

export interface CheckReport {
  /** Absent if a file is too damaged for the database to open. */
  network?: FarcasterNetwork;
  /** The number of messages checked, which is 0 if a file is unreadable. */
  messages: number;
  /** The damage that was found, including any that has been fixed since. */
  damage: Damage[];
  /** False if a file is unreadable, or a chain event or fname is corrupt. Repairs need that data, so none is made. */
  isRepairable: boolean;
  /** Whether the database is free of damage now. */
  isSound: boolean;
}

function fix(tx: Transaction, { key, expected }: Finding): void {
  if (expected) tx.put(key, expected);
  else tx.delete(key);
}

/** Each pass relies only on tables that earlier passes have fixed, so an interrupted repair can simply run again. */
export async function checkTables(
  db: Database,
  repair: boolean,
  startMeter: StartMeter,
): Promise<Omit<CheckReport, "network">> {
  const tally = new Tally();
  const fixes = new Overlay(db);
  let writer: Writer | undefined;

  /** Runs a pass, and returns whether it found damage. `tables` serves only to estimate its length for the meter. */
  async function run(
    what: string,
    tables: Table[],
    pass: Iterable<Verdict>,
    { isFixable = true } = {},
  ): Promise<boolean> {
    const [meter, total] = [startMeter(`checking ${what}`, "entries"), db.estimateEntries(tables)];
    const endStep = (): Promise<void> =>
      writer && fixes.size > 0 ? writer.run((tx) => fixes.moveTo(tx)) : setImmediate();
    let [seen, isDamaged] = [0, false];
    for (const finding of pass) {
      if (finding && tally.add(finding)) {
        isDamaged = true;
        if (writer && isFixable) fix(fixes, finding);
      }
      if (++seen % VERDICTS_PER_STEP > 0) continue;
      meter.update(seen, total);
      await endStep();
    }
    await endStep();
    meter.end();
    return isDamaged;
  }

  await run("chain events", [Table.ChainEvents], findCorruptChainEvents(db));
  await run("fnames", [Table.Fnames], findCorruptFnames(db));
  const isRepairable = tally.damage.length === 0;
  if (repair && isRepairable) writer = new Writer(db);

  let messages = 0;
  await run("custody and keys", [Table.ChainEvents, ...CHAIN_INDEXES, ...CHAIN_INDEXES], checkChainIndexes(fixes));
  await run("fnames by fid", [Table.Fnames, Table.FnamesByFid], checkFnameIndexes(fixes));
  const countMessage = (): number => messages++;
  await run("messages", [Table.Messages, ...SLOTS_AND_INDEXES], checkMessages(fixes, countMessage));
  await run("indexes", SLOTS_AND_INDEXES, findStraySlotsAndIndexes(fixes));
  const unflushed = new UnflushedUsage(db);
  unflushed.flush(fixes);
  await run("usage", [Table.Messages, Table.Usage, Table.Usage], checkUsage(fixes, unflushed.all));
  const isTrieDamaged = await run("the trie", [...TABLES_WITH_IDS, ...TABLES_WITH_IDS], checkTrie(fixes), {
    isFixable: false,
  });
  if (isTrieDamaged && writer) await replaceTrie(db, { startMeter });

  return { messages, damage: tally.damage, isRepairable, isSound: !!writer || tally.damage.length === 0 };
}

async function reportUnreadable(path: string, files: readonly FileDamage[]): Promise<CheckReport> {
  const tally = new Tally();
  for (const file of files) tally.addFile(file);
  const network = (await inspectClaims(path).catch(() => undefined))?.network;
  return { network, messages: 0, damage: tally.damage, isRepairable: false, isSound: false };
}

/**
 * Reads every block of every file, then checks every derived table against the messages, chain events and fnames.
 * Without `repair` it changes no file.
 */
export async function checkDatabase(path: string, { repair = false, startMeter = noMeter } = {}): Promise<CheckReport> {
  checkExists(path);
  const files = await withLockedFolder(path, async () => {
    const damage = await verifyDatabase(path, startMeter);
    if (repair && damage.length === 0) forgetDamage(path);
    return damage;
  });
  if (files.length > 0) return reportUnreadable(path, files);
  return withStoppedDatabase(path, { readOnly: !repair }, async (db, network) => ({
    network,
    ...(await checkTables(db, repair, startMeter)),
  }));
}
