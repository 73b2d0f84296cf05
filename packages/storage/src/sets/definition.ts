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

/** The fields that decide which of two conflicting messages wins. */
export interface Rank {
  isRemove: boolean;
  /** Four bytes of timestamp, then the hash. */
  position: Buffer;
  /** A set-specific value that is compared before the other fields. Empty in most sets. */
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
  /** The ranks of the messages under every conflict key that starts with `prefix`. */
  holders(set: SetId, prefix: Buffer): Iterable<Rank & { conflictKey: Buffer }>;
  /** The entries under an index prefix, in key order. */
  indexed(index: Buffer): { fid: number; position: Buffer; key: Buffer }[];
}

/** The rules that are specific to one CRDT set. `MessageSets` runs the merge that all sets share. */
export interface SetDefinition {
  id: SetId;
  /** The store under which the set's usage is reported. */
  store?: StoreType;
  /** How many messages the fid may keep in the set. With 0, messages are rejected as having no storage. */
  limit(holdings: Holdings): number;
  removeType?: MessageType;
  /** Messages with the same key conflict, and only the winner is kept. */
  conflictKey(message: SignedMessage): Buffer;
  /** Positive if `a` beats `b`. Must be a total order, or hubs would disagree. */
  compare(a: Rank, b: Rank): number;
  weight?(message: SignedMessage): Buffer;
  /** Whether `a` only repeats `b` in a new envelope, which anyone can make without the fid's consent. */
  restates?(a: Rank, b: Rank): boolean;
  /** The key prefixes under which an add is listed. */
  indexes?(data: MessageData): Buffer[];
  /** The value by which queries can filter the set, such as a reaction's type. */
  facet?(data: MessageData): Buffer;
  /** Throws a rejection if this message loses to a stored message that has a different conflict key. */
  checkConflicts?(message: SignedMessage, rank: Rank, stored: SetLookup): void;
  /** Returns the stored messages with other conflict keys that merging this message deletes. */
  displaces?(message: SignedMessage, stored: SetLookup): SignedMessage[];
}

export function usingStore(store: StoreType): Pick<SetDefinition, "store" | "limit"> {
  return { store, limit: (holdings) => storeLimit(store, holdings.net) };
}

export function timestampOf({ position }: Rank): number {
  return position.readUInt32BE();
}

/** The later timestamp wins, then the higher hash. */
export function laterWins(a: Rank, b: Rank): number {
  return a.position.compare(b.position);
}

/** A remove beats an add, whatever their timestamps. */
export function removeWins(a: Rank, b: Rank): number {
  return Number(a.isRemove) - Number(b.isRemove) || laterWins(a, b);
}

/** The later timestamp wins, then a remove, then the higher hash. */
export function laterThenRemoveWins(a: Rank, b: Rank): number {
  return timestampOf(a) - timestampOf(b) || removeWins(a, b);
}

/** Checks that an enum value fits in one key byte. Protobuf allows any integer, and 257 must not be read as 1. */
export function enumByte(value: number, what: string): number {
  if (value < 0 || value > 0xff) throw invalidParam(`${value} is not a ${what}`);
  return value;
}
