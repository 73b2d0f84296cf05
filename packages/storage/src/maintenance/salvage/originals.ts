// Decides which entries of a damaged database go into the new one. All that can be derived from them is rebuilt later.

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

/** These follow from nothing else that is stored, and no signature covers them. RocksDB's checksums vouch for them. */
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

/** No cursor is among them, so the hub reads its chains, its fname registry or its upstream again from the start. */
const KEPT_META = ["chainFingerprint", "lastBlockTime", "nextNameCheck"] as const;

export class Originals {
  readonly copied = { messages: 0, chainEvents: 0, fnames: 0 };
  /** Entries that could be read, but that failed their hash, their signature or their form. */
  invalid = 0;
  /** Each message has one slot, so the slots tell how many there were. */
  slots = 0;
  readonly #meta = new Map<string, Buffer>();
  #networkOfMessages: FarcasterNetwork | undefined;
  #hasMirrorTables = false;
  #lastEventId = 0;

  /** Takes note of an entry, and returns whether to copy it. */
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

  /** Whether the old database had read a chain, as far as that can still be told. */
  get hadChain(): boolean {
    return this.#readMeta("nextChainBlock") !== undefined;
  }

  /** Stamps the new database, once every entry has been seen. Returns its network. */
  finish(tx: Transaction, oldPath: string, nowMs: number): FarcasterNetwork {
    // Only for its rejection of a newer format.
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
    // The event log starts empty. This makes subscribers hear that they have missed something, and keeps ids rising.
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
