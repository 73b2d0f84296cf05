import { setImmediate } from "node:timers/promises";
import { type Database, Overlay, type Reader, Writer } from "@lyman/db";
import type { FarcasterNetwork } from "@lyman/protocol";
import { TrieAudit } from "@lyman/trie";
import { withStoppedDatabase } from "../offline.ts";
import { Table } from "../tables.ts";
import { chainEventIdFor, checkChainIndexes, findCorruptChainEvents } from "./chain.ts";
import { checkFnameIndexes, findCorruptFnames, fnameIdFor } from "./fnames.ts";
import { checkMessages, findStraySlotsAndIndexes, messageIdFor } from "./messages.ts";
import { type Damage, Tally } from "./tally.ts";
import { checkUsage } from "./usage.ts";
import { findStrays, trieIdEntry, type Verdict } from "./verdicts.ts";

/** Then mends are committed, and the binding gets a turn of the event loop in which to free its iterators. */
const VERDICTS_PER_STEP = 2048;

/** A verdict on a trie node takes a scan for each of its children. */
const NODES_PER_STEP = 64;

export interface CheckReport {
  network: FarcasterNetwork;
  messages: number;
  /** What was found, whether or not it has been mended since. */
  damage: Damage[];
  /** False if a chain event or an fname is corrupt. Nothing is mended then, because all else rests on those. */
  isRepairable: boolean;
  /** Whether the database is free of damage now. */
  isSound: boolean;
}

function findStrayTrieIds(reader: Reader): Iterable<Verdict> {
  return findStrays(reader, Table.TrieIds, ({ key }) => {
    const id = key.subarray(1);
    const trueId = messageIdFor(reader, id) ?? chainEventIdFor(reader, id) ?? fnameIdFor(reader, id);
    return trueId && [trieIdEntry(trueId)];
  });
}

/** Each pass rests only on what those before it have mended, so a repair that was cut short can simply start over. */
async function runPasses(db: Database, repair: boolean): Promise<Omit<CheckReport, "network">> {
  const tally = new Tally();
  const mends = new Overlay(db);
  let writer: Writer | undefined;

  async function run(pass: Iterable<Verdict>, stepSize = VERDICTS_PER_STEP): Promise<void> {
    const endStep = (): Promise<void> =>
      writer && mends.size > 0 ? writer.run((tx) => mends.moveTo(tx)) : setImmediate();
    let seen = 0;
    for (const finding of pass) {
      if (finding && tally.add(finding) && writer) {
        if (finding.expected) mends.put(finding.key, finding.expected);
        else mends.delete(finding.key);
      }
      if (++seen % stepSize === 0) await endStep();
    }
    await endStep();
  }

  await run(findCorruptChainEvents(db));
  await run(findCorruptFnames(db));
  const isRepairable = tally.damage.length === 0;
  if (repair && isRepairable) writer = new Writer(db);

  let messages = 0;
  await run(checkChainIndexes(mends));
  await run(checkFnameIndexes(mends));
  await run(checkMessages(mends, () => messages++));
  await run(findStraySlotsAndIndexes(mends));
  await run(checkUsage(mends));
  await run(findStrayTrieIds(mends));
  const trie = new TrieAudit(db, { ids: Table.TrieIds, nodes: Table.TrieNodes, journal: Table.TrieJournal });
  await writer?.run((tx) => trie.settle(tx));
  await run(trie.comparisons(), NODES_PER_STEP);

  return { messages, damage: tally.damage, isRepairable, isSound: !!writer || tally.damage.length === 0 };
}

/** Holds every derived table against the messages, chain events and fnames. Without `repair` it changes no file. */
export function checkDatabase(path: string, { repair = false } = {}): Promise<CheckReport> {
  return withStoppedDatabase(path, { readOnly: !repair }, async (db, network) => ({
    network,
    ...(await runPasses(db, repair)),
  }));
}
