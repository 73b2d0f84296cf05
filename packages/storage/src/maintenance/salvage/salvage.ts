// Builds a new database from the readable entries of a damaged one. The damaged database is not changed.
import { join } from "node:path";
import { type Clock, EMPTY, type StartMeter } from "@lyman/common";
import {
  Database,
  type FileDamage,
  Losses,
  type Reader,
  readableEntries,
  visitTable,
  Writer,
  withLockedFolder,
} from "@lyman/db";
import {
  type FarcasterNetwork,
  keyBodyOf,
  OnChainEvent,
  OnChainEventType,
  reopenMessage,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import { hasRemovedItself } from "../../identity/gasless.ts";
import { ChainLookup, isSignerAdd, rentInEvent } from "../../identity/lookup.ts";
import { NOW_AS_LENDER, visitKey } from "../../jobs/expiries.ts";
import { LongJob } from "../../jobs/long-job.ts";
import { MessageLookup } from "../../messages/lookup.ts";
import { messageInRecord } from "../../messages/rows.ts";
import { readMeta } from "../../schema/meta.ts";
import { Table } from "../../schema/tables.ts";
import { isCustodyRemoval, KeySlot, keySlot } from "../../sets/keys.ts";
import { checkTables } from "../check/check-database.ts";
import { checkExists } from "../offline.ts";
import { Originals } from "./originals.ts";

export interface SalvageReport {
  network: FarcasterNetwork;
  isMirror: boolean;
  /** The numbers of records in the new database. */
  messages: number;
  chainEvents: number;
  fnames: number;
  lost: {
    /** The first damage found in each file. */
    files: FileDamage[];
    /** `commits` and `messages` are lower bounds, because the evidence of a loss may itself be lost. */
    commits: number;
    messages: number;
    /** The number of readable entries that were malformed, or had a wrong hash or signature. */
    invalid: number;
  };
}

/** Whether a stored record shows that the signer was removed. An unknown key does not count: its event may be lost. */
function hasRemovedKey(reader: Reader, { data, signer }: SignedMessage): boolean {
  if (keyBodyOf(data)) return false;
  const onChain = new ChainLookup(reader).latestKeyEvent(data.fid, signer);
  if (isSignerAdd(onChain)) return false;
  const gasless = new MessageLookup(reader).holder(SetId.Keys, keySlot(data.fid, signer, KeySlot.Custody));
  return gasless ? isCustodyRemoval(gasless) || hasRemovedItself(reader, data.fid, signer) : !!onChain;
}

/** A revoked message reappears if its deletion was lost, so this deletes it again. Returns how many it deleted. */
async function dropRevokedMessages(job: LongJob): Promise<number> {
  let dropped = 0;
  await job.visit("looking for revoked messages", [Table.Messages], (tx, { key, value }) => {
    if (!hasRemovedKey(tx, reopenMessage(messageInRecord(value)))) return;
    tx.delete(key);
    dropped++;
  });
  return dropped;
}

/** Rebuilds the Expiries table from the rents. The hub writes a rent's entry only when it first merges the rent. */
function scheduleExpiries(writer: Writer, network: FarcasterNetwork, hadChain: boolean): Promise<void> {
  return visitTable(writer, Table.ChainEvents, (tx, { value }) => {
    const event = OnChainEvent.decode(value);
    if (event.type !== OnChainEventType.EVENT_TYPE_STORAGE_RENT) return;
    tx.put(visitKey(rentInEvent(event, network).expiresAt, event.fid), EMPTY);
    // Pruned messages may have reappeared too, so schedule a prune, which waits until the chain has been reread. Skip
    // the prune on a hub with no chain: that hub cannot recover a lost rent, so pruning could delete good messages.
    if (hadChain) tx.put(visitKey(NOW_AS_LENDER, event.fid), EMPTY);
  });
}

async function fill(
  db: Database,
  from: string,
  scratch: string,
  startMeter: StartMeter,
  clock: Clock,
): Promise<SalvageReport> {
  const [writer, originals, losses] = [new Writer(db), new Originals(), new Losses()];
  const meter = startMeter("copying what is readable", "entries");
  let done = 0;
  for await (const entries of readableEntries(from, scratch, losses)) {
    const accepted = entries.filter((entry) => originals.accept(entry));
    await writer.runEach(accepted, (tx, { key, value }) => tx.put(key, value));
    done += entries.length;
    meter.update(done);
  }
  meter.end();
  const network = await writer.run((tx) => originals.finish(tx, from, clock()));
  const isMirror = !!readMeta(db, "isMirror");

  const rebuildDerivedTables = (): Promise<unknown> => checkTables(db, true, startMeter);
  await rebuildDerivedTables();
  // A mirror leaves revocation and pruning to its upstream.
  if (!isMirror) {
    await scheduleExpiries(writer, network, originals.hadChain);
    if ((await dropRevokedMessages(new LongJob(db, writer, { startMeter }))) > 0) await rebuildDerivedTables();
  }
  const { messages, isSound } = await checkTables(db, false, startMeter);
  if (!isSound) throw new Error("the salvaged database fails its check");

  const { copied, slots, invalid } = originals;
  const lost = {
    files: losses.files,
    commits: losses.commits,
    messages: Math.max(0, slots - copied.messages),
    invalid,
  };
  return { network, isMirror, ...copied, messages, lost };
}

/** @param to A folder that has no database. */
export async function salvageDatabase(
  from: string,
  to: string,
  startMeter: StartMeter,
  clock: Clock = Date.now,
): Promise<SalvageReport> {
  checkExists(from);
  return withLockedFolder(from, async () => {
    const db = await Database.open(to);
    try {
      return await fill(db, from, join(to, "lyman.salvage"), startMeter, clock);
    } finally {
      db.close();
    }
  });
}
