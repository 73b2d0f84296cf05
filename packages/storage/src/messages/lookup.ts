import { toHex, uint32 } from "@lyman/common";
import type { Reader } from "@lyman/db";
import { reopenMessage, type SetId, type SignedMessage } from "@lyman/protocol";
import type { Rank, SetLookup } from "../sets/definition.ts";
import { decodeRank, messageInRecord, messageKey, parseIndexKey, positionInKey, slotKey } from "./rows.ts";

/** Finds stored messages, in the database or in a transaction. */
export class MessageLookup implements SetLookup {
  readonly #reader: Reader;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  holder(set: SetId, conflictKey: Buffer): Rank | undefined {
    const value = this.#reader.get(slotKey(set, conflictKey));
    return value && decodeRank(value);
  }

  bytes(fid: number, set: SetId, position: Buffer): Buffer | undefined {
    const record = this.#reader.get(messageKey(fid, set, position));
    return record && messageInRecord(record);
  }

  /** Returns the encoded message under a conflict key, unless that message is a remove. */
  add(fid: number, set: SetId, conflictKey: Buffer): Buffer | undefined {
    const holder = this.holder(set, conflictKey);
    return holder && !holder.isRemove ? this.bytes(fid, set, holder.position) : undefined;
  }

  all(fid: number, set: SetId): SignedMessage[] {
    return Array.from(this.#reader.entries({ prefix: messageKey(fid, set) }), ({ value }) =>
      reopenMessage(messageInRecord(value)),
    );
  }

  /** Returns a message that a slot or index points to. Throws if it is missing, which means damage. */
  message(fid: number, set: SetId, position: Buffer): SignedMessage {
    const bytes = this.bytes(fid, set, position);
    if (!bytes) throw new Error(`the database is damaged: fid ${fid} lacks message ${toHex(position)} of set ${set}`);
    return reopenMessage(bytes);
  }

  *holders(set: SetId, prefix: Buffer): Iterable<Rank & { conflictKey: Buffer }> {
    for (const { key, value } of this.#reader.entries({ prefix: slotKey(set, prefix) })) {
      const { isRemove, position, weight } = decodeRank(value);
      yield { isRemove, position, weight, conflictKey: key.subarray(2) };
    }
  }

  indexed(index: Buffer): { fid: number; position: Buffer; key: Buffer }[] {
    return Array.from(this.#reader.keys({ prefix: index }), parseIndexKey);
  }

  /** Returns the positions of a set's oldest messages. No message may be older than the timestamp `floor`. */
  earliest(fid: number, set: SetId, floor: number, limit: number): Buffer[] {
    return Array.from(this.#reader.keys({ prefix: messageKey(fid, set), from: uint32(floor), limit }), positionInKey);
  }
}
