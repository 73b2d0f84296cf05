// Decides which entries of a damaged database are copied to the new one. Derived tables are rebuilt afterwards.

import { readUint64, SetupError } from "@lyman/common";
import type { Entry, Transaction } from "@lyman/db";
import { type FarcasterNetwork, openMessage, verifyEd25519 } from "@lyman/protocol";
import { firstIdAt } from "../../events/event-log.ts";
import { lastIdOfPage } from "../../events/event-pages.ts";
import { messageInRecord } from "../../messages/rows.ts";
import { claimDatabase, networkOf } from "../../schema/format.ts";
import { type MetaName, metaKey, writeMeta } from "../../schema/meta.ts";
import { Table } from "../../schema/tables.ts";
import { soundEvent } from "../check/chain.ts";
import { soundFname } from "../check/fnames.ts";
import { unlessMalformed } from "../malformed.ts";

/** These tables cannot be rebuilt and have no signatures to verify, so only RocksDB's checksums guard the copy. */
const COPIED_AS_THEY_ARE: ReadonlySet<number> = new Set([
  Table.Revocations,
  Table.Expiries,
  Table.KeyUse,
  Table.ShelvedKeys,
  Table.MirroredFids,
  Table.BareProofs,
  Table.BareProofsByFid,
  Table.BareSigners,
]);

/** Cursors are left out, so that the hub rereads its chains, fname registry or upstream and recovers lost records. */
const KEPT_META = ["chainFingerprint", "lastBlockTime", "nextNameCheck"] as const;

export class Originals {
  readonly copied = { messages: 0, chainEvents: 0, fnames: 0 };
  /** The number of readable entries that were malformed, or had a wrong hash or signature. */
  invalid = 0;
  /** The number of entries in `Table.Slots`. Each message has one, so this shows how many messages there were. */
  slots = 0;
  readonly #meta = new Map<string, Buffer>();
  #networkOfMessages: FarcasterNetwork | undefined;
  #hasMirrorTables = false;
  #lastEventId = 0;

  /** Returns whether to copy the entry, and collects the counts and metadata that are needed afterwards. */
  accept(entry: Entry): boolean {
    const { key, value } = entry;
    const table = key[0] as number;
    if (table === Table.Messages) return this.#count("messages", this.#isSignedMessage(value));
    if (table === Table.ChainEvents) return this.#count("chainEvents", !!soundEvent(entry));
    if (table === Table.Fnames) return this.#count("fnames", !!soundFname(entry));
    if (table === Table.Meta) this.#meta.set(key.toString("latin1"), value);
    if (table === Table.Slots) this.slots++;
    if (table === Table.MirroredFids) this.#hasMirrorTables = true;
    if (table === Table.EventPages) this.#lastEventId = Math.max(this.#lastEventId, lastIdOfPage(key));
    return COPIED_AS_THEY_ARE.has(table);
  }

  /** Whether the old database had read a chain. Also false if its chain cursor was lost. */
  get hadChain(): boolean {
    return this.#readMeta("nextChainBlock") !== undefined;
  }

  /** Writes the new database's metadata, and returns its network. Call after `accept` has seen every entry. */
  finish(tx: Transaction, oldPath: string, nowMs: number): FarcasterNetwork {
    // Called only because it throws if the old database has a newer format than this release knows.
    networkOf({ get: (key) => this.#meta.get(key.toString("latin1")) }, oldPath);
    const network = this.#readMeta("network") ?? this.#networkOfMessages;
    if (network === undefined)
      throw new SetupError(
        `nothing of a hub's can be read in ${oldPath}: restore a backup, or sync into a new directory`,
      );
    claimDatabase(tx, oldPath, { network, isMirror: !!this.#readMeta("isMirror") || this.#hasMirrorTables });
    if (this.hadChain) writeMeta(tx, "lastBlockTime", 0);
    for (const name of KEPT_META) {
      const value = this.#readMeta(name);
      if (value !== undefined) writeMeta(tx, name, value);
    }
    // The new event log is empty. Marking it as trimmed tells subscribers that they missed events, and keeps ids
    // rising.
    writeMeta(tx, "eventsTrimmedThrough", Math.max(this.#lastEventId, firstIdAt(nowMs)));
    return network;
  }

  #readMeta(name: MetaName): number | undefined {
    const value = this.#meta.get(metaKey(name).toString("latin1"));
    return value && readUint64(value);
  }

  #isSignedMessage(record: Buffer): boolean {
    const message = unlessMalformed(() => openMessage(messageInRecord(record)));
    if (!message || !verifyEd25519(message.signature, message.hash, message.signer)) return false;
    this.#networkOfMessages ??= message.data.network;
    return true;
  }

  #count(kind: keyof Originals["copied"], isValid: boolean): boolean {
    if (isValid) this.copied[kind]++;
    else this.invalid++;
    return isValid;
  }
}
