// A mirror's write path. It writes the same tables as a hub but skips the merge rules: it checks no key, storage limit
// or conflict, and revokes or prunes only what the upstream did.

import { joinBytes, readUint64, uint32 } from "@lyman/common";
import { type Reader, type Transaction, visitTable, type Writer, walkChunks, walkTable } from "@lyman/db";
import {
  type HubError,
  HubEventType,
  type MessageLocation,
  type OnChainEvent,
  reopenMessage,
  SetId,
  type SignedMessage,
  Signer,
  UserDataType,
  type UserNameProof,
  usernameIn,
} from "@lyman/protocol";
import { bareSignerKey } from "../identity/gasless.ts";
import { MessageLookup } from "../messages/lookup.ts";
import { fidPrefix, locationOf, parseIndexKey, positionInKey, positionOf } from "../messages/rows.ts";
import { NameLookup } from "../names/lookup.ts";
import { metaKey, NEVER, writeMeta } from "../schema/meta.ts";
import { Table } from "../schema/tables.ts";
import { linkFacet, linksByTarget } from "../sets/links.ts";
import { userDataKey } from "../sets/user-data.ts";
import type { Change, CopyParts, MessageChanges } from "./change.ts";
import { copyAllChainEvents, copyAllGaslessKeys, copyChainEvent, copyKeyNonce, heldChainEvents } from "./identity.ts";
import { mergeCopy, removeCopy, removeKeyAdd } from "./messages.ts";
import { copyAllNames, copyName, loseName } from "./names.ts";

const FOLLOW = linkFacet("follow");

/** The outcome of one change: what it did to the messages, or the reason why it could not be stored. */
export type Effect = MessageChanges | HubError;

function copyStateKey(fid: number): Buffer {
  return joinBytes(Table.MirroredFids, uint32(fid));
}

export class Copy {
  readonly #db: Reader;
  readonly #writer: Writer;
  readonly #parts: CopyParts;

  constructor(db: Reader, writer: Writer, parts: CopyParts) {
    this.#db = db;
    this.#writer = writer;
    this.#parts = parts;
  }

  /** Applies the changes in order, and in one commit. */
  apply(changes: readonly Change[]): Promise<Effect[]> {
    return this.#writer.runEach(changes, (tx, change) => this.#apply(tx, change) ?? { deleted: [] });
  }

  *copyStates(): Iterable<[fid: number, copyState: number]> {
    for (const { key, value } of walkTable(this.#db, Table.MirroredFids))
      yield [key.readUInt32BE(1), value.readUInt8()];
  }

  hasMessages(fid: number): boolean {
    const [any] = this.#db.keys({ prefix: fidPrefix(fid), limit: 1 });
    return !!any;
  }

  /** Yields the locations of the fid's messages in chunks. The caller may write between chunks. */
  *locations(fid: number): Iterable<MessageLocation[]> {
    const prefix = fidPrefix(fid);
    for (const entries of walkChunks(this.#db, prefix))
      yield entries.map(({ key }) => locationOf(fid, key.readUInt8(prefix.length), positionInKey(key)));
  }

  message({ fid, set, timestamp, hash }: MessageLocation): SignedMessage | undefined {
    const bytes = new MessageLookup(this.#db).bytes(fid, set, positionOf(timestamp, hash));
    return bytes && reopenMessage(bytes);
  }

  chainEventsOf(fid: number): OnChainEvent[] {
    return heldChainEvents(this.#db, fid);
  }

  proofsWithoutMessages(fid: number): UserNameProof[] {
    return new NameLookup(this.#db).withoutMessages(fid);
  }

  keysWithoutMessages(fid: number): Signer[] {
    return Array.from(this.#db.entries({ prefix: bareSignerKey(fid) }), ({ value }) => Signer.decode(value));
  }

  /** Returns the names of the fid's fnames and bare proofs, and the username in its profile. */
  namesOf(fid: number): Buffer[] {
    const field = new MessageLookup(this.#db).add(fid, SetId.UserData, userDataKey(fid, UserDataType.USERNAME));
    const username = field && usernameIn(reopenMessage(field).data);
    const held = this.proofsWithoutMessages(fid).map(({ name }) => name);
    return username ? [...held, Buffer.from(username)] : held;
  }

  followedBy(fid: number): number[] {
    const prefix = joinBytes(uint32(fid), FOLLOW);
    const links = [...new MessageLookup(this.#db).holders(SetId.Links, prefix)];
    return links.filter(({ isRemove }) => !isRemove).map(({ conflictKey }) => readUint64(conflictKey, prefix.length));
  }

  hasFollower(fid: number, isAmong: (follower: number) => boolean): boolean {
    for (const { key, value } of this.#db.entries({ prefix: linksByTarget(fid) })) {
      if (value.equals(FOLLOW) && isAmong(parseIndexKey(key).fid)) return true;
    }
    return false;
  }

  /** Turns the mirror's database into an ordinary hub's, with its data, so that a local network can start from it. */
  async convertToHub(): Promise<void> {
    await visitTable(this.#writer, Table.MirroredFids, (tx, { key }) => tx.delete(key));
    await this.#writer.run((tx) => {
      tx.delete(metaKey("isMirror"));
      // A local network has no ENS to check the copied names against.
      writeMeta(tx, "nextNameCheck", NEVER);
    });
  }

  #apply(tx: Transaction, change: Change): Effect | undefined {
    const parts = this.#parts;
    switch (change.kind) {
      case "merge":
        return mergeCopy(tx, parts, change);
      case "prune":
        return { deleted: removeCopy(tx, parts, change.at, HubEventType.PRUNE_MESSAGE) };
      case "revoke":
        return { deleted: removeCopy(tx, parts, change.at, HubEventType.REVOKE_MESSAGE) };
      case "keyLost":
        return { deleted: removeKeyAdd(tx, parts, change.fid, change.key) };
      case "chainEvent":
        return copyChainEvent(tx, parts, change.event);
      case "name":
        return copyName(tx, parts, change.proof);
      case "nameLost":
        return void loseName(tx, parts, change.name, change.asOf);
      case "allChainEvents":
        return copyAllChainEvents(tx, parts, change.fid, change.events);
      case "allNames":
        return copyAllNames(tx, parts, change.fid, change.proofs);
      case "allGaslessKeys":
        return void copyAllGaslessKeys(tx, change.fid, change.signers);
      case "keyNonce":
        return void copyKeyNonce(tx, change.fid, change.nonce);
      case "copyState":
        if (change.copyState === undefined) return void tx.delete(copyStateKey(change.fid));
        return void tx.put(copyStateKey(change.fid), joinBytes(change.copyState));
      case "cursor":
        return void writeMeta(tx, change.name, change.value);
    }
  }
}
