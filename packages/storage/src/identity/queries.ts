import { joinBytes, uint32 } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  type ChainEventLocation,
  encode,
  IdRegisterEventType,
  invalid,
  invalidParam,
  MAX_FID,
  OnChainEvent,
  OnChainEventType,
  PUBLIC_KEY_BYTES,
} from "@lyman/protocol";
import { checkFid } from "../schema/check-fid.ts";
import { readMeta } from "../schema/meta.ts";
import { type Page, type PageOptions, readPage } from "../schema/paging.ts";
import { Table } from "../schema/tables.ts";
import { ADDRESS_BYTES, ChainLookup, chainEventKey, chainPosition, isKeyAdd, keyKey } from "./lookup.ts";
import { rentTotal } from "./rent-total.ts";

const AUTH_ADDRESS_KEY_TYPE = 2;

interface ChainEventPage {
  events: OnChainEvent[];
  nextPageToken?: Buffer;
}

function decoded({ items, nextPageToken }: Page): ChainEventPage {
  return { events: items.map((bytes) => OnChainEvent.decode(bytes)), nextPageToken };
}

/** Queries on the stored chain events. */
export class ChainQueries {
  readonly #db: Reader;
  readonly #chain: ChainLookup;

  constructor(db: Reader) {
    this.#db = db;
    this.#chain = new ChainLookup(db);
  }

  fidCount(): number {
    return readMeta(this.#db, "fidCount") ?? 0;
  }

  fids(options: PageOptions): { fids: number[]; nextPageToken?: Buffer } {
    const prefix = joinBytes(Table.Custody);
    const { items, nextPageToken } = readPage(this.#db, { prefix }, options, ({ key }) => key);
    return { fids: items.map((key) => key.readUInt32BE(1)), nextPageToken };
  }

  /** Up to `limit` fids that have a custodian, ascending from `first`. */
  fidsFrom(first: number, limit: number): number[] {
    if (first > MAX_FID) return [];
    const keys = this.#db.keys({ prefix: joinBytes(Table.Custody), from: uint32(first), limit });
    return Array.from(keys, (key) => key.readUInt32BE(1));
  }

  /** Returns 0 if no fid is registered. */
  highestFid(): number {
    const [key] = this.#db.keys({ prefix: joinBytes(Table.Custody), reverse: true, limit: 1 });
    return key?.readUInt32BE(1) ?? 0;
  }

  /** The units of all stored rents, expired ones too. Undefined until `Storage.sumRents` has finished once. */
  rentedUnits(): number | undefined {
    return rentTotal(this.#db);
  }

  hasEvent(at: ChainEventLocation): boolean {
    return at.fid <= MAX_FID && !!this.#db.get(chainEventKey(at.type, at.fid, chainPosition(at)));
  }

  registration(fid: number): OnChainEvent | undefined {
    return this.#chain
      .events(OnChainEventType.EVENT_TYPE_ID_REGISTER, fid)
      .find(({ idRegisterEventBody }) => idRegisterEventBody?.eventType === IdRegisterEventType.REGISTER);
  }

  registrationOfLowestFid(): OnChainEvent | undefined {
    const [fid] = this.fidsFrom(1, 1);
    return fid ? this.registration(fid) : undefined;
  }

  /** Every addition, removal and reset of the fid's keys, in chain order. */
  keyEvents(fid: number): OnChainEvent[] {
    return this.#chain.events(OnChainEventType.EVENT_TYPE_SIGNER, fid);
  }

  hasKeyEvent(fid: number, key: Buffer): boolean {
    return !!this.#chain.latestKeyEvent(fid, key);
  }

  custody(fid: number): OnChainEvent | undefined {
    return this.#chain.custody(checkFid(fid));
  }

  /** Returns the event that gave the address its fid, unless the fid has since been transferred away. */
  custodyByAddress(address: Buffer): OnChainEvent | undefined {
    if (address.length !== ADDRESS_BYTES) return undefined;
    const prefix = joinBytes(Table.FidsByAddress, address);
    return Array.from(this.#db.keys({ prefix }), (key) => this.#chain.custody(key.readUInt32BE(prefix.length))).find(
      (event) => event?.idRegisterEventBody?.to.equals(address),
    );
  }

  activeSigner(fid: number, key: Buffer): OnChainEvent | undefined {
    if (key.length !== PUBLIC_KEY_BYTES) throw invalid(`the key has ${key.length} bytes, not ${PUBLIC_KEY_BYTES}`);
    return this.#chain.activeSigner(checkFid(fid), key);
  }

  isAuthAddress(fid: number, address: Buffer): boolean {
    // The contract requires 32-byte keys, so the address may be stored left-padded with zeros.
    const padded = Buffer.concat([Buffer.alloc(12), address]);
    return [address, padded].some((key) => {
      const event = this.#chain.latestKeyEvent(checkFid(fid), key);
      return isKeyAdd(event) && event?.signerEventBody?.keyType === AUTH_ADDRESS_KEY_TYPE;
    });
  }

  /** Returns the add events of the fid's active keys of every type, ordered by the keys' bytes. */
  activeKeys(fid: number, options: PageOptions): ChainEventPage {
    const page = readPage(this.#db, { prefix: keyKey(checkFid(fid)) }, options, ({ value }) => {
      const event = this.#chain.eventAt(OnChainEventType.EVENT_TYPE_SIGNER, fid, value);
      return event && isKeyAdd(event) ? encode(OnChainEvent, event) : undefined;
    });
    return decoded(page);
  }

  /** In chain order. The migration event belongs to fid 0. */
  events(type: OnChainEventType, fid: number, options: PageOptions): ChainEventPage {
    if (!OnChainEventType[type]) throw invalidParam(`${type} is not a chain event type`);
    const isMigration = fid === 0 && type === OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED;
    const prefix = chainEventKey(type, isMigration ? 0 : checkFid(fid));
    return decoded(readPage(this.#db, { prefix }, options, ({ value }) => value));
  }
}
