import {
  invalidParam,
  type MessageData,
  type MessageType,
  type SetId,
  type SignedMessage,
  type StoreType,
  storeLimit,
  type Units,
} from "@lyman/protocol";

/** Where a message stands in a conflict. */
export interface Rank {
  isRemove: boolean;
  /** Four bytes of timestamp, then the hash. */
  position: Buffer;
  /** What the set compares before all else. Most sets have none. */
  weight: Buffer;
}

/** The storage units that count for an fid now. */
export interface Holdings {
  purchased: readonly Units[];
  /** Purchased, less lent, plus borrowed. */
  net: readonly Units[];
}

/** What a set's rules may ask about the stored messages. */
export interface SetLookup {
  /** The rank of the message that holds a conflict key. */
  holder(set: SetId, conflictKey: Buffer): Rank | undefined;
  message(fid: number, set: SetId, position: Buffer): SignedMessage;
  /** The holders of all conflict keys with a prefix. */
  holders(set: SetId, prefix: Buffer): Iterable<Rank & { conflictKey: Buffer }>;
  /** In the index's order. */
  indexed(index: Buffer): { fid: number; position: Buffer; key: Buffer }[];
}

/** All that one CRDT set adds to the common merge. */
export interface SetDefinition {
  id: SetId;
  /** Under which store its usage is reported. */
  store?: StoreType;
  /** How many messages the fid may keep in it. With 0, a message is refused for want of storage. */
  limit(holdings: Holdings): number;
  removeType?: MessageType;
  /** One message survives per key. */
  conflictKey(message: SignedMessage): Buffer;
  /** Positive if `a` beats `b`. Must be a total order, or hubs would disagree. */
  compare(a: Rank, b: Rank): number;
  weight?(message: SignedMessage): Buffer;
  /** Whether `a` says again what `b` says, in a way that needs no consent from the fid. */
  restates?(a: Rank, b: Rank): boolean;
  /** The key prefixes under which an add is listed. */
  indexes?(data: MessageData): Buffer[];
  /** What lists of the set can be filtered by. */
  facet?(data: MessageData): Buffer;
  /** Throws a rejection if a message under another key rules this one out. */
  checkConflicts?(message: SignedMessage, rank: Rank, stored: SetLookup): void;
  /** Messages under other keys that this one deletes. */
  displaces?(message: SignedMessage, stored: SetLookup): SignedMessage[];
}

export function usingStore(store: StoreType): Pick<SetDefinition, "store" | "limit"> {
  return { store, limit: (holdings) => storeLimit(store, holdings.net) };
}

export function timestampOf({ position }: Rank): number {
  return position.readUInt32BE();
}

/** The later timestamp, then the higher hash. */
export function laterWins(a: Rank, b: Rank): number {
  return a.position.compare(b.position);
}

/** A remove, whatever the timestamps. */
export function removeWins(a: Rank, b: Rank): number {
  return Number(a.isRemove) - Number(b.isRemove) || laterWins(a, b);
}

/** The later timestamp, then a remove, then the higher hash. */
export function laterThenRemoveWins(a: Rank, b: Rank): number {
  return timestampOf(a) - timestampOf(b) || removeWins(a, b);
}

/** Protobuf lets any integer through as an enum value. In a key, 257 must not pass for 1. */
export function enumByte(value: number, what: string): number {
  if (value < 0 || value > 0xff) throw invalidParam(`${value} is not a ${what}`);
  return value;
}
