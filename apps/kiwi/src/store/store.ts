// Messages are never deleted, so a comment never loses its parent. Duplicate votes are only left out of the lists.
import { EMPTY, fromHex, joinBytes, toHex } from "@lyman/common";
import type { Reader, Transaction, Writer } from "@lyman/db";
import { HubError, hash160, invalid, MissingDependencyError } from "@lyman/protocol";
import { Trie } from "@lyman/trie";
import { type Address, getAddress } from "viem";
import {
  canonicalJson,
  type Entry,
  INDEX_BYTES,
  isDelegated,
  linkOf,
  type Message,
  parentOf,
  voteTargetOf,
} from "../messages/message.ts";
import { flipDelegated, syncIdOf } from "../messages/sync-id.ts";
import { Table, TRIES } from "./tables.ts";

const ADDRESS_BYTES = 20;

const messageKey = (index: Buffer): Buffer => joinBytes(Table.Messages, index);
const storyPrefix = (link: string): Buffer => joinBytes(Table.Stories, hash160(Buffer.from(link)));
const duplicate = (reason: string): HubError => new HubError("bad_request.duplicate", reason);

function votePrefix({ message, identity }: Entry): Buffer | undefined {
  const vote = voteTargetOf(message);
  return vote === undefined ? undefined : joinBytes(Table.Votes, hash160(Buffer.from(identity + vote)));
}

function lowestIndex(reader: Reader, prefix: Buffer | undefined): Buffer | undefined {
  const [key] = prefix ? reader.keys({ prefix, limit: 1 }) : [];
  return key?.subarray(-INDEX_BYTES);
}

/** Of one identity's votes on one target, only the vote with the lowest index is listed. Returns that index. */
function countedVote(reader: Reader, entry: Entry): Buffer | undefined {
  return lowestIndex(reader, votePrefix(entry));
}

function read(reader: Reader, index: Buffer): Entry | undefined {
  const record = reader.get(messageKey(index));
  if (!record) return undefined;
  const addressAt = (offset: number): Address => getAddress(toHex(record.subarray(offset, offset + ADDRESS_BYTES)));
  return {
    index,
    signer: addressAt(0),
    identity: addressAt(ADDRESS_BYTES),
    message: JSON.parse(record.toString("utf8", 2 * ADDRESS_BYTES)),
  };
}

function checkParent(reader: Reader, { message }: Entry): HubError | undefined {
  const parent = parentOf(message);
  if (!parent) return undefined;
  if (!reader.get(messageKey(parent)))
    return new MissingDependencyError("bad_request.validation_failure", "Didn't find root message of comment");
  return parent.readUInt32BE() < message.timestamp
    ? undefined
    : invalid("child timestamp must be greater than parent timestamp");
}

export class Store {
  readonly trie: Trie;
  readonly #db: Reader;
  readonly #writer: Writer;
  readonly #listed: Record<Message["type"], Trie>;

  constructor(db: Reader, writer: Writer) {
    this.#db = db;
    this.#writer = writer;
    this.trie = new Trie(db, writer, TRIES.all);
    this.#listed = { amplify: new Trie(db, writer, TRIES.amplify), comment: new Trie(db, writer, TRIES.comment) };
  }

  /** The queries that are waiting for any of the three tries. */
  get trieQueueDepth(): number {
    return this.trie.queueDepth + this.#listed.amplify.queueDepth + this.#listed.comment.queueDepth;
  }

  /** Resolves to undefined once the entry is on disk, or to the error if the entry is rejected. */
  addFromClient(entry: Entry): Promise<HubError | undefined> {
    return this.#writer.run((tx) => {
      if (tx.get(messageKey(entry.index))) return duplicate("the message already exists");
      const counted = countedVote(tx, entry);
      return (
        checkParent(tx, entry) ??
        (counted
          ? duplicate("the message doesn't pass legitimacy criteria (duplicate)")
          : this.#insert(tx, entry, counted))
      );
    });
  }

  /** Adds the entries in order, in one commit. A duplicate upvote is stored too, because it may have comments. */
  addFromPeer(entries: readonly Entry[]): Promise<(HubError | undefined)[]> {
    return this.#writer.runEach(entries, (tx, entry) => {
      const held = read(tx, entry.index);
      if (!held) return checkParent(tx, entry) ?? this.#insert(tx, entry, countedVote(tx, entry));
      // One node may have credited this message to the key's delegator, and another node, after the key got its own
      // pass, to the key. So that nodes converge, the entry that credits the key replaces the delegated entry.
      if (isDelegated(entry) || !isDelegated(held)) return duplicate("the message already exists");
      this.#withdraw(tx, held);
      return this.#insert(tx, entry, countedVote(tx, entry));
    });
  }

  bySyncId(id: Buffer): Entry | undefined {
    const entry = read(this.#db, id) ?? read(this.#db, flipDelegated(id));
    return entry && syncIdOf(entry).equals(id) ? entry : undefined;
  }

  /** Returns the index of the earliest upvote of the message's link. */
  storyOf(message: Message): Buffer | undefined {
    const link = linkOf(message);
    return link === undefined ? undefined : lowestIndex(this.#db, storyPrefix(link));
  }

  /** Returns a page of messages, sorted by index. */
  async list(type: Message["type"], from: number, amount: number): Promise<Entry[]> {
    const indexes = await this.#listed[type].idsBeneath(EMPTY, amount, from);
    return indexes.map((index) => read(this.#db, index) as Entry);
  }

  /** @param counted What `countedVote` returns for the entry, which the caller may have looked up already. */
  #insert(tx: Transaction, entry: Entry, counted: Buffer | undefined): undefined {
    const { index, message, signer, identity } = entry;
    const link = linkOf(message);
    tx.put(messageKey(index), joinBytes(fromHex(signer), fromHex(identity), canonicalJson(message)));
    if (link !== undefined) tx.put(joinBytes(storyPrefix(link), index), EMPTY);
    this.trie.insert(syncIdOf(entry));
    const vote = votePrefix(entry);
    if (vote) tx.put(joinBytes(vote, index), EMPTY);
    if (counted && counted.compare(index) < 0) return;
    if (counted) this.#listed[message.type].delete(counted);
    this.#listed[message.type].insert(index);
  }

  /** Removes the entry's sync id and vote, both of which depend on its identity. */
  #withdraw(tx: Transaction, entry: Entry): void {
    this.trie.delete(syncIdOf(entry));
    const vote = votePrefix(entry);
    if (!vote) return;
    const wasCounted = lowestIndex(tx, vote)?.equals(entry.index);
    tx.delete(joinBytes(vote, entry.index));
    if (!wasCounted) return;
    const [listed, next] = [this.#listed[entry.message.type], lowestIndex(tx, vote)];
    listed.delete(entry.index);
    if (next) listed.insert(next);
  }
}
