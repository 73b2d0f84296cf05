import type { Transaction, Writer } from "@lyman/db";
import {
  catchRefusal,
  EMPTY,
  HubError,
  HubEventType,
  MessageType,
  messageSyncId,
  type Rent,
  type SignedMessage,
  storeLimit,
  sumUnits,
  toHex,
} from "@lyman/protocol";
import type { Trie } from "@lyman/trie";
import type { EventLog } from "../event-log.ts";
import type { Accounts } from "../identity/accounts.ts";
import type { SetDefinition } from "../sets/definition.ts";
import { MessageLookup } from "./lookup.ts";
import { encodeRank, encodeRecord, indexKeys, messageKey, type Row, rowOf, slotKey } from "./rows.ts";
import { UsageLedger } from "./usage.ts";

const PRUNED_PER_STEP = 256;

/** Keeps a merge event within a client's size limit. Only a compact state displaces more; those get prune events. */
const MAX_DELETIONS_PER_EVENT = 500;

/** Asked last, when nothing else stands in a message's way, so that only merges use a quota. May still refuse it. */
export type Charge = (message: SignedMessage, units: number) => HubError | undefined;

interface Admission {
  units: number;
  row: Row;
  limit: number;
  losers: SignedMessage[];
}

function limitOf({ limit }: SetDefinition, rents: readonly Rent[]): number {
  if ("store" in limit) return storeLimit(limit.store, rents);
  // With no storage nothing may stay, because a hub that joins later would refuse it.
  return rents.length > 0 ? limit.fixed : 0;
}

/** The one CRDT set implementation. All that it knows of casts, links and the rest is in their definitions. */
export class MessageSets {
  readonly #accounts: Accounts;
  readonly #trie: Trie;
  readonly #events: EventLog;
  readonly #usage: UsageLedger;

  constructor(writer: Writer, accounts: Accounts, trie: Trie, events: EventLog) {
    this.#accounts = accounts;
    this.#trie = trie;
    this.#events = events;
    this.#usage = new UsageLedger(writer);
  }

  /** Returns the refusal, if any. It is decided before the first write, so a refused message changes nothing. */
  merge(tx: Transaction, message: SignedMessage, charge?: Charge): HubError | undefined {
    const admission = catchRefusal(() => this.#admit(tx, message));
    if (admission instanceof HubError) return admission;
    const overQuota = charge?.(message, admission.units);
    if (overQuota) return overQuota;

    const { row, limit, losers } = admission;
    const countBefore = this.#usage.get(tx, message.data.fid, row.set.id).count;
    for (const loser of losers) this.#delete(tx, rowOf(loser));
    this.#insert(tx, row);
    const deleted = losers.map(({ bytes }) => bytes);
    const unlisted = deleted.splice(MAX_DELETIONS_PER_EVENT);
    this.#events.append(tx, HubEventType.MERGE_MESSAGE, message.bytes, deleted);
    for (const bytes of unlisted) this.#events.append(tx, HubEventType.PRUNE_MESSAGE, bytes);
    // A merge only makes room for itself. What an expiry left over is for the sweep, which waits for news of a renewal.
    this.#pruneTo(tx, message.data.fid, row.set, Math.max(limit, countBefore));
    return undefined;
  }

  revoke(tx: Transaction, message: SignedMessage): void {
    this.#delete(tx, rowOf(message));
    this.#events.append(tx, HubEventType.REVOKE_MESSAGE, message.bytes);
  }

  /** Leaves no event. */
  erase(tx: Transaction, message: SignedMessage): void {
    this.#delete(tx, rowOf(message));
  }

  /** Prunes part of what exceeds the fid's present limit. Returns whether more is left. */
  pruneStep(tx: Transaction, fid: number, set: SetDefinition): boolean {
    const limit = limitOf(set, this.#accounts.rents(tx, fid));
    this.#pruneTo(tx, fid, set, limit);
    return this.#usage.get(tx, fid, set.id).count > limit;
  }

  #admit(tx: Transaction, message: SignedMessage): Admission {
    const { fid } = message.data;
    // The key may have been removed while the signature was being verified.
    this.#accounts.checkSigner(tx, message);
    const rents = this.#accounts.rents(tx, fid);
    if (rents.length === 0) throw new HubError("bad_request.no_storage", `fid ${fid} has no unexpired storage`);

    const row = rowOf(message);
    const { set } = row;
    const stored = new MessageLookup(tx);
    const limit = limitOf(set, rents);
    const holder = stored.holder(set.id, row.conflictKey);
    const replacesHolder = holder !== undefined && set.compare(row, holder) > 0;
    // A replacement needs no room. Refusing it, as Hubble does, leaves two full hubs each rejecting the other's message.
    if (!replacesHolder) this.#checkRoom(tx, row, limit);
    set.checkRivals?.(message, row, stored);

    if (holder?.position.equals(row.position)) {
      throw new HubError("bad_request.duplicate", "the message has already been merged");
    }
    const rival = holder && stored.message(fid, set.id, holder.position);
    if (rival && !replacesHolder) {
      const winner = `${MessageType[rival.data.type]} ${toHex(rival.hash)}`;
      throw new HubError("bad_request.conflict", `the message loses a conflict with ${winner}`);
    }
    const displaced = set.displaces?.(message, stored) ?? [];
    return { units: sumUnits(rents), row, limit, losers: rival ? [rival, ...displaced] : displaced };
  }

  #checkRoom(tx: Transaction, { message, set, position }: Row, limit: number): void {
    const { fid } = message.data;
    const { count, floor } = this.#usage.get(tx, fid, set.id);
    if (count < limit) return;
    const [earliest] = new MessageLookup(tx).earliest(fid, set.id, floor, 1);
    if (earliest && position.compare(earliest) < 0) {
      const reason = `fid ${fid} is at its limit of ${limit} such messages, and all of them are newer than this one`;
      throw new HubError("bad_request.prunable", reason);
    }
  }

  #pruneTo(tx: Transaction, fid: number, set: SetDefinition, limit: number): void {
    const { count, floor } = this.#usage.get(tx, fid, set.id);
    if (count <= limit) return;
    const stored = new MessageLookup(tx);
    for (const position of stored.earliest(fid, set.id, floor, Math.min(count - limit, PRUNED_PER_STEP))) {
      const message = stored.message(fid, set.id, position);
      this.#delete(tx, rowOf(message));
      this.#usage.edit(tx, fid, set.id).floor = message.data.timestamp;
      this.#events.append(tx, HubEventType.PRUNE_MESSAGE, message.bytes);
    }
  }

  #insert(tx: Transaction, row: Row): void {
    const { message, set } = row;
    const { fid, timestamp } = message.data;
    const facet = set.facet?.(message.data) ?? EMPTY;
    tx.put(messageKey(fid, set.id, row.position), encodeRecord(message, facet));
    tx.put(slotKey(set.id, row.conflictKey), encodeRank(row));
    for (const key of indexKeys(row)) tx.put(key, facet);
    this.#trie.insert(tx, messageSyncId(message));

    const usage = this.#usage.edit(tx, fid, set.id);
    usage.floor = usage.count === 0 ? timestamp : Math.min(usage.floor, timestamp);
    usage.count++;
  }

  #delete(tx: Transaction, row: Row): void {
    const { message, set } = row;
    tx.delete(messageKey(message.data.fid, set.id, row.position));
    tx.delete(slotKey(set.id, row.conflictKey));
    for (const key of indexKeys(row)) tx.delete(key);
    this.#trie.delete(tx, messageSyncId(message));
    this.#usage.edit(tx, message.data.fid, set.id).count--;
  }
}
