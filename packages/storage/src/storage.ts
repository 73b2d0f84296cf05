import { Database, type Transaction, Writer } from "@lyman/db";
import {
  type Clock,
  type FarcasterNetwork,
  type HubError,
  type Logger,
  messageOf,
  type OnChainEvent,
  type SignedMessage,
  type StorageLimitsResponse,
} from "@lyman/protocol";
import { Trie } from "@lyman/trie";
import { checkFid } from "./check-fid.ts";
import { EventLog } from "./event-log.ts";
import { Expiries } from "./expiries.ts";
import { claimDatabase } from "./format.ts";
import { Accounts } from "./identity/accounts.ts";
import { ChainEvents } from "./identity/chain-events.ts";
import { isKeyAdd } from "./identity/lookup.ts";
import { ChainQueries } from "./identity/queries.ts";
import { type Charge, MessageSets } from "./messages/message-sets.ts";
import { MessageQueries } from "./messages/queries.ts";
import { readMeta, writeMeta } from "./meta.ts";
import { revokeStep } from "./revocation.ts";
import { describeStorage } from "./storage-limits.ts";
import { Table } from "./tables.ts";
import { eraseMessages, rebuildTrie } from "./whole-database.ts";

export interface StorageOptions {
  path: string;
  network: FarcasterNetwork;
  clock: Clock;
  logger: Logger;
}

/** A hub's data. Every write resolves only once it is on disk. */
export class Storage {
  readonly messages: MessageQueries;
  readonly chain: ChainQueries;
  readonly events: EventLog;
  readonly trie: Trie;

  readonly #db: Database;
  readonly #writer: Writer;
  readonly #logger: Logger;
  readonly #accounts: Accounts;
  readonly #sets: MessageSets;
  readonly #expiries: Expiries;
  readonly #chainEvents: ChainEvents;
  #revoking: Promise<void> = Promise.resolve();
  #isClosing = false;

  private constructor(db: Database, writer: Writer, { network, clock, logger }: StorageOptions) {
    this.#db = db;
    this.#writer = writer;
    this.#logger = logger;
    this.messages = new MessageQueries(db);
    this.chain = new ChainQueries(db);
    this.events = new EventLog(db, writer, clock);
    this.trie = new Trie(db, writer, { ids: Table.TrieIds, nodes: Table.TrieNodes, journal: Table.TrieJournal });
    this.#accounts = new Accounts(writer, network, clock);
    this.#sets = new MessageSets(writer, this.#accounts, this.trie, this.events);
    this.#expiries = new Expiries(this.#sets, network, clock);
    this.#chainEvents = new ChainEvents(this.#accounts, this.#expiries, this.trie, this.events);
  }

  /** Opens or creates the database, and resumes any revocation that was cut short. */
  static async open(options: StorageOptions): Promise<Storage> {
    const db = await Database.open(options.path);
    const writer = new Writer(db);
    try {
      await writer.run((tx) => claimDatabase(tx, options.path, options.network));
    } catch (error) {
      db.close();
      throw error;
    }
    const storage = new Storage(db, writer, options);
    void storage.finishRevocations();
    return storage;
  }

  /** Throws the refusal that the merge would give for the fid or the key. Cheap, so it comes before verification. */
  checkSigner(message: SignedMessage): void {
    this.#accounts.checkSigner(this.#db, message);
  }

  /** Merges verified messages in order. Gives a refusal, or nothing, for each. */
  async mergeMessages(messages: readonly SignedMessage[], charge?: Charge): Promise<(HubError | undefined)[]> {
    // A compact state may read thousands of links, so the writer gets a chance to pause after each.
    const jobs: SignedMessage[][] = [[]];
    for (const message of messages) {
      jobs.at(-1)?.push(message);
      if (message.data.linkCompactStateBody) jobs.push([]);
    }
    const merging = jobs.map((job) =>
      this.#writer.run((tx) => job.map((message) => this.#sets.merge(tx, message, charge))),
    );
    return (await Promise.all(merging)).flat();
  }

  /**
   * Gives a refusal, or nothing, for each event. The messages of a removed key go shortly afterwards.
   * @param nextBlock The watcher's cursor, which is committed with the events.
   */
  async mergeChainEvents(events: readonly OnChainEvent[], nextBlock?: number): Promise<(HubError | undefined)[]> {
    const refusals = await this.#writer.run((tx) => {
      if (nextBlock !== undefined) writeMeta(tx, "nextChainBlock", nextBlock);
      return events.map((event) => this.#chainEvents.merge(tx, event));
    });
    if (events.some((event) => event.signerEventBody && !isKeyAdd(event))) void this.finishRevocations();
    return refusals;
  }

  /** Ties the database to the first chain that it is shown. Resolves to whether this is that chain. */
  claimChain(fingerprint: number): Promise<boolean> {
    return this.#writer.run((tx) => {
      const known = readMeta(tx, "chainFingerprint");
      if (known === undefined) writeMeta(tx, "chainFingerprint", fingerprint);
      return (known ?? fingerprint) === fingerprint;
    });
  }

  storageLimits(fid: number): StorageLimitsResponse {
    return describeStorage(this.#db, fid, this.#accounts.rents(this.#db, checkFid(fid)));
  }

  approximateBytes(): number {
    return this.#db.approximateBytes();
  }

  finishRevocations(): Promise<void> {
    this.#revoking = this.#revoking.then(() => this.#repeat("revocation", (tx) => revokeStep(tx, this.#sets)));
    return this.#revoking;
  }

  pruneExpired(): Promise<void> {
    return this.#repeat("pruning expired storage", (tx) => this.#expiries.sweepStep(tx));
  }

  trimEvents(retentionMs: number): Promise<void> {
    return this.#repeat("trimming the event log", (tx) => this.events.trimStep(tx, retentionMs));
  }

  /** Keeps chain events, and logs no events. */
  deleteAllMessages(): Promise<void> {
    return eraseMessages(this.#writer, this.#sets);
  }

  rebuildTrie(): Promise<void> {
    return rebuildTrie(this.#writer, this.trie);
  }

  async close(): Promise<void> {
    this.#isClosing = true;
    await this.#writer.close();
    this.#db.close();
  }

  /** Does a chore one short commit at a time. A failure is only logged: the next call takes up where this one ended. */
  async #repeat(chore: string, step: (tx: Transaction) => boolean): Promise<void> {
    try {
      while (!this.#isClosing && (await this.#writer.run(step)));
    } catch (error) {
      this.#logger.error({ chore, reason: messageOf(error) }, "a storage chore failed");
    }
  }
}
