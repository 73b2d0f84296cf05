import { EventEmitter } from "node:events";
import type { Clock, Logger } from "@lyman/common";
import { type DiskSpace, diskSpace } from "@lyman/common/disk-space";
import { coalesced } from "@lyman/common/queue";
import type { Saved } from "@lyman/common/snapshots";
import { Database, type HeldCheckpoint, type Transaction, type Tuning, Writer, type WriteState } from "@lyman/db";
import type { FnameTransfer, OnChainEvent, SignedMessage, StorageLimitsResponse } from "@lyman/protocol";
import { Trie } from "@lyman/trie";
import { EventLog } from "./events/event-log.ts";
import { Accounts } from "./identity/accounts.ts";
import { ChainQueries } from "./identity/queries.ts";
import { type ChainReading, RecentBlocks } from "./identity/recent-blocks.ts";
import { sumMoreRents } from "./identity/rent-total.ts";
import { SignerQueries } from "./identity/signer-queries.ts";
import { describeStorage } from "./identity/storage-limits.ts";
import { StorageTime } from "./identity/storage-time.ts";
import { EventTimeline, trimStep } from "./jobs/event-trimming.ts";
import { Expiries } from "./jobs/expiries.ts";
import { LongJob, type LongJobOptions } from "./jobs/long-job.ts";
import { Revocations } from "./jobs/revocation.ts";
import { runSweep } from "./jobs/sweep.ts";
import { migrate } from "./maintenance/migrations.ts";
import { TRIE_TABLES } from "./maintenance/sync-ids.ts";
import { eraseMessages, rebuildTrie, replaceTrie } from "./maintenance/whole-database.ts";
import { Admission } from "./merge/admission.ts";
import { type MergeParts, mergeChainEvents, type Rejections } from "./merge/chain-events.ts";
import { mergeFname } from "./merge/fnames.ts";
import { MergeEffects } from "./merge/merge-effects.ts";
import { type MergeOptions, MessageSets } from "./merge/message-sets.ts";
import { MessageTable } from "./messages/message-table.ts";
import { MessageQueries } from "./messages/queries.ts";
import { hashInKey, isMessageKey, messageKey, rowOf } from "./messages/rows.ts";
import { UsageLedger } from "./messages/usage.ts";
import { Copy } from "./mirror/copy.ts";
import { NameLookup } from "./names/lookup.ts";
import { checkFid } from "./schema/check-fid.ts";
import { claimDatabase, type Purpose } from "./schema/format.ts";
import { type Cursor, readMeta, writeMeta } from "./schema/meta.ts";

/** A mirror copies fid by fid, which scatters sync ids over the trie, so only large flushes save record writes. */
const MIRROR_TRIE_BACKLOG = 8192;

/** `signal` and `startMeter` apply to a migration or trie rebuild that `open` has to run. */
export interface StorageOptions extends LongJobOptions, Purpose {
  path: string;
  clock: Clock;
  logger: Logger;
  tuning?: Tuning;
}

/** Cursors to save in the same commit as the data that was read up to them. */
export type Progress = Partial<Record<Cursor, number>>;

export interface ChainProgress extends Progress {
  /** The last block's time in Unix seconds, which decides rent expiry. Only for the chain that rents storage. */
  lastBlockTime?: number;
}

function writeCursors(tx: Transaction, progress: Progress): void {
  for (const [name, value] of Object.entries(progress)) writeMeta(tx, name as Cursor, value as number);
}

/** A hub's data. Every write resolves only once it is on disk. */
export class Storage {
  readonly messages: MessageQueries;
  readonly chain: ChainQueries;
  readonly recentBlocks: RecentBlocks;
  readonly signers: SignerQueries;
  readonly names: NameLookup;
  readonly events: EventLog;
  readonly trie: Trie;
  /** The only write path that a mirror uses. */
  readonly copy: Copy;
  /** Emits "due" when a loan or a reorg may have lowered a storage limit. The hub decides whether to prune now. */
  readonly pruning = new EventEmitter<{ due: [] }>();

  readonly #path: string;
  readonly #db: Database;
  readonly #writer: Writer;
  readonly #logger: Logger;
  readonly #usage: UsageLedger;
  readonly #admission: Admission;
  readonly #parts: MergeParts;
  readonly #time: StorageTime;
  readonly #eventTimeline: EventTimeline;

  private constructor(db: Database, writer: Writer, { path, network, isMirror, clock, logger }: StorageOptions) {
    this.#path = path;
    this.#db = db;
    this.#writer = writer;
    this.#logger = logger;

    const events = new EventLog(db, writer, clock);
    const trie = new Trie(db, writer, TRIE_TABLES, isMirror ? MIRROR_TRIE_BACKLOG : undefined);
    this.#time = new StorageTime(db, writer, clock);
    const accounts = new Accounts(db, writer, network, this.#time);
    const usage = new UsageLedger(db, writer);
    const revocations = new Revocations(accounts, () => void this.finishRevocations());
    const expiries = new Expiries(accounts, network, this.#time, () => this.pruning.emit("due"));
    const admission = new Admission(accounts, usage, clock);
    const effects = new MergeEffects(accounts, revocations, expiries, clock);
    const table = new MessageTable(trie, usage);
    const sets = new MessageSets(writer, { accounts, admission, effects, usage, table, events });
    this.#usage = usage;
    this.#admission = admission;
    this.#parts = { accounts, expiries, revocations, sets, trie, events };
    this.#eventTimeline = new EventTimeline(events, this.#time, clock, isMirror);

    this.messages = new MessageQueries(db);
    this.chain = new ChainQueries(db);
    this.recentBlocks = new RecentBlocks(db);
    this.signers = new SignerQueries(db, this.chain);
    this.names = new NameLookup(db);
    this.events = events;
    this.trie = trie;
    this.copy = new Copy(db, writer, { accounts, table, trie, events });
  }

  /** Opens, creates or migrates the database, and resumes any interrupted revocation. */
  static async open(options: StorageOptions): Promise<Storage> {
    const db = await Database.open(options.path, { logger: options.logger, tuning: options.tuning });
    const writer = new Writer(db, options.logger);
    try {
      await writer.run((tx) => claimDatabase(tx, options.path, options));
      await migrate(db, options.logger, options);
      if (readMeta(db, "isTrieUnfinished")) {
        options.logger.info({}, "a trie rebuild was interrupted; restarting it");
        await replaceTrie(db, options);
      }
      const storage = new Storage(db, writer, options);
      void storage.finishRevocations();
      return storage;
    } catch (error) {
      db.close();
      throw error;
    }
  }

  /** Throws if the fid is unregistered or the key is not allowed. Cheap, so call it before verifying signatures. */
  checkSigner(message: SignedMessage): void {
    this.#parts.accounts.checkSigner(this.#db, message);
  }

  /** Throws the rejection that a client's message would get, leaving out storage limits and conflicts. */
  checkAuthorized(message: SignedMessage): void {
    this.#admission.checkAuthorized(this.#db, message, true);
  }

  /** Merges verified messages in order, and in one commit. */
  mergeMessages(messages: readonly SignedMessage[], options?: MergeOptions): Promise<Rejections> {
    const { sets } = this.#parts;
    return this.#writer.runEach(messages, (tx, message) => sets.merge(tx, message, options));
  }

  /** Merges chain events, and schedules revocation for removed keys. Pass `reading` so that a reorg can undo them. */
  mergeChainEvents(
    events: readonly OnChainEvent[],
    { lastBlockTime, ...cursors }: ChainProgress = {},
    reading?: ChainReading,
  ): Promise<Rejections> {
    const [parts, time] = [this.#parts, this.#time];
    return this.#writer.runSteps(function* (tx) {
      const rejections = yield* mergeChainEvents(tx, parts, events, reading);
      writeCursors(tx, cursors);
      if (lastBlockTime !== undefined) time.setLastBlock(tx, lastBlockTime);
      return rejections;
    });
  }

  mergeFnames(transfers: readonly FnameTransfer[], progress: Progress = {}): Promise<Rejections> {
    return this.#writer.run((tx) => {
      writeCursors(tx, progress);
      return transfers.map((transfer) => mergeFname(tx, this.#parts, transfer));
    });
  }

  /** Revokes messages that an external check found invalid, such as the proof of an ENS name with a new owner. */
  revokeMessages(messages: readonly SignedMessage[]): Promise<void> {
    return this.#writer.run((tx) => {
      for (const message of messages) this.#parts.sets.revoke(tx, message);
    });
  }

  cursor(name: Cursor): number | undefined {
    return readMeta(this.#db, name);
  }

  saveCursors(progress: Progress): Promise<void> {
    return this.#writer.run((tx) => writeCursors(tx, progress));
  }

  /** Computes `chain.rentedUnits`. Only the first call on a database has work to do, and it resumes if interrupted. */
  async sumRents(): Promise<void> {
    while (this.chain.rentedUnits() === undefined) await this.#writer.run(sumMoreRents);
  }

  /** Stores the chain's fingerprint if the database has none. Resolves to false if a different one is stored. */
  claimChain(fingerprint: number): Promise<boolean> {
    return this.#writer.run((tx) => {
      const known = readMeta(tx, "chainFingerprint");
      if (known === undefined) writeMeta(tx, "chainFingerprint", fingerprint);
      return (known ?? fingerprint) === fingerprint;
    });
  }

  storageLimits(fid: number): StorageLimitsResponse {
    return describeStorage(this.#db, this.#usage, fid, this.#parts.accounts.units(this.#db, checkFid(fid)));
  }

  approximateBytes(): number {
    return this.#db.approximateBytes();
  }

  save(): Promise<Saved> {
    return this.#writer.save();
  }

  /** The listener gets the hash of each message that was merged after the snapshot that has just been restored. */
  onRestore(listener: (hashes: Buffer[]) => void): void {
    this.#writer.enlist({ afterRestore: (added) => listener(added.filter(isMessageKey).map(hashInKey)) });
  }

  holds(message: SignedMessage): boolean {
    const { set, position } = rowOf(message);
    return !!this.#db.get(messageKey(message.data.fid, set.id, position));
  }

  checkpoint(): Promise<HeldCheckpoint> {
    return this.#db.checkpoint();
  }

  diskSpace(): DiskSpace {
    return diskSpace(this.#path);
  }

  /** Whether a read or a compaction has met corrupt data. */
  get isDamaged(): boolean {
    return this.#db.isDamaged;
  }

  get writeState(): WriteState {
    return this.#writer.state;
  }

  /** The jobs that wait for the writer, or that it is running. */
  get writeQueueDepth(): number {
    return this.#writer.queueDepth;
  }

  /** Deletes the messages of removed keys. Calls made during a run share one follow-up run. Never rejects. */
  readonly finishRevocations = coalesced(() =>
    runSweep(this.#writer, this.#logger, {
      summary: "revoked messages whose key no longer allows them",
      step: (tx) => this.#parts.revocations.step(tx, this.#parts.sets),
    }),
  );

  /** Whether `pruneExpired` has any fid to check. */
  get isPruningDue(): boolean {
    return this.#parts.expiries.isDue(this.#db);
  }

  /** Prunes messages whose storage has expired or is no longer lent. Calls share runs as in `finishRevocations`. */
  readonly pruneExpired = coalesced(() =>
    runSweep(this.#writer, this.#logger, {
      summary: "pruned messages whose storage has expired or is no longer lent",
      evidence: () => ({
        asOf: new Date(1000 * this.#time.seconds).toISOString(),
        timeSource: this.#time.blockSeconds === undefined ? "clock" : "last block read",
      }),
      step: (tx) => this.#parts.expiries.sweepStep(tx, this.#parts.sets),
    }),
  );

  trimEvents(retentionMs: number): Promise<void> {
    let beforeId: number | undefined;
    return runSweep(this.#writer, this.#logger, {
      summary: "trimmed events that are older than the retention",
      evidence: () => ({ retentionMs }),
      step: (tx) => {
        beforeId ??= this.#eventTimeline.advance(tx, retentionMs);
        return trimStep(tx, beforeId);
      },
    });
  }

  /** Deletes every message without logging events. Chain events and fnames stay. */
  deleteAllMessages(): Promise<void> {
    return eraseMessages(this.#writer, this.#parts.sets);
  }

  rebuildTrie(options?: LongJobOptions): Promise<void> {
    return rebuildTrie(new LongJob(this.#db, this.#writer, options), this.trie);
  }

  async close(): Promise<void> {
    await this.#writer.close();
    this.#db.close();
  }
}
