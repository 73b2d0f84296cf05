import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import type { Reader } from "@lyman/db";
import {
  type FarcasterNetwork,
  IdRegisterEventType,
  OnChainEvent,
  OnChainEventType,
  proExpiry,
  type Rent,
  rentOf,
  SignerEventType,
  TierType,
} from "@lyman/protocol";
import { Table } from "../schema/tables.ts";

export const ADDRESS_BYTES = 20;

/** Real keys have 32 bytes or fewer. The limit only keeps an oversized one from becoming a RocksDB key. */
export const MAX_KEY_BYTES = 1024;

const ED25519_KEY_TYPE = 1;

export function chainPosition({ blockNumber, logIndex }: Pick<OnChainEvent, "blockNumber" | "logIndex">): Buffer {
  return joinBytes(uint32(blockNumber), uint32(logIndex));
}

/** Omit `position` to get the prefix of the fid's events of this type. */
export function chainEventKey(type: OnChainEventType, fid: number, position: Buffer = EMPTY): Buffer {
  return joinBytes(Table.ChainEvents, type, uint32(fid), position);
}

export function custodyKey(fid: number): Buffer {
  return joinBytes(Table.Custody, uint32(fid));
}

export function heldByKey(address: Buffer, fid: number): Buffer {
  return joinBytes(Table.FidsByAddress, address, uint32(fid));
}

/** The database key under which the Keys table lists an fid's onchain key. Omit `key` for the fid's prefix. */
export function keyKey(fid: number, key: Buffer = EMPTY): Buffer {
  return joinBytes(Table.Keys, uint32(fid), key);
}

/** Returns the address that receives the fid in a Register or Transfer event. */
export function newCustodianIn(event: OnChainEvent | undefined): Buffer | undefined {
  const body = event?.type === OnChainEventType.EVENT_TYPE_ID_REGISTER ? event.idRegisterEventBody : undefined;
  return body?.eventType === IdRegisterEventType.CHANGE_RECOVERY ? undefined : body?.to;
}

export function isKeyAdd(event: OnChainEvent | undefined): boolean {
  return event?.signerEventBody?.eventType === SignerEventType.ADD;
}

/** Whether the event adds an Ed25519 key, the only type that can sign messages. */
export function isSignerAdd(event: OnChainEvent | undefined): boolean {
  return isKeyAdd(event) && event?.signerEventBody?.keyType === ED25519_KEY_TYPE;
}

/** Looks up custody, keys and rents from the stored chain events, in the database or in a transaction. */
export class ChainLookup {
  readonly #reader: Reader;

  constructor(reader: Reader) {
    this.#reader = reader;
  }

  /** The fid's latest Register or Transfer. */
  custody(fid: number): OnChainEvent | undefined {
    return this.eventAt(OnChainEventType.EVENT_TYPE_ID_REGISTER, fid, this.#reader.get(custodyKey(fid)));
  }

  isRegistered(fid: number): boolean {
    return this.#reader.get(custodyKey(fid)) !== undefined;
  }

  latestKeyEvent(fid: number, key: Buffer): OnChainEvent | undefined {
    if (key.length > MAX_KEY_BYTES) return undefined;
    return this.eventAt(OnChainEventType.EVENT_TYPE_SIGNER, fid, this.#reader.get(keyKey(fid, key)));
  }

  /** The event that added a key, if the key may sign messages. */
  activeSigner(fid: number, key: Buffer): OnChainEvent | undefined {
    const event = this.latestKeyEvent(fid, key);
    return isSignerAdd(event) ? event : undefined;
  }

  custodian(fid: number): Buffer | undefined {
    return newCustodianIn(this.custody(fid));
  }

  hasEverHeld(address: Buffer, fid: number): boolean {
    return this.#reader.get(heldByKey(address, fid)) !== undefined;
  }

  /** Returns when Pro ends, in Unix seconds, counting the purchases up to `asOf`. 0 if there were none. */
  proExpiry(fid: number, asOf = Number.POSITIVE_INFINITY): number {
    const purchases = this.events(OnChainEventType.EVENT_TYPE_TIER_PURCHASE, fid).flatMap(
      ({ blockTimestamp: at, tierPurchaseEventBody: body }) =>
        body?.tierType === TierType.Pro && at <= asOf ? { at, days: body.forDays } : [],
    );
    return proExpiry(purchases);
  }

  /** Includes expired rents. */
  rents(fid: number, network: FarcasterNetwork): Rent[] {
    return this.events(OnChainEventType.EVENT_TYPE_STORAGE_RENT, fid).map((event) => rentInEvent(event, network));
  }

  /** In chain order. */
  events(type: OnChainEventType, fid: number): OnChainEvent[] {
    return Array.from(this.#reader.entries({ prefix: chainEventKey(type, fid) }), ({ value }) =>
      OnChainEvent.decode(value),
    );
  }

  eventAt(type: OnChainEventType, fid: number, position: Buffer | undefined): OnChainEvent | undefined {
    const bytes = position && this.#reader.get(chainEventKey(type, fid, position));
    return bytes && OnChainEvent.decode(bytes);
  }
}

export function rentInEvent(event: OnChainEvent, network: FarcasterNetwork): Rent {
  return rentOf(event.storageRentEventBody?.units ?? 0, event.blockTimestamp, network);
}
