import type { MessageData, MessageType, SetId, SignedMessage, StoreType } from "@lyman/protocol";

/** Where a message stands in a conflict. */
export interface Rank {
  isRemove: boolean;
  /** Four bytes of timestamp, then the hash. */
  position: Buffer;
}

/** What a set's rules may ask about the stored messages. */
export interface SetLookup {
  /** The rank of the message that holds a conflict key. */
  holder(set: SetId, conflictKey: Buffer): Rank | undefined;
  message(fid: number, set: SetId, position: Buffer): SignedMessage;
  /** The holders of all conflict keys with a prefix. */
  holders(set: SetId, prefix: Buffer): Iterable<Rank & { conflictKey: Buffer }>;
  indexed(index: Buffer): { fid: number; position: Buffer }[];
}

/** All that one CRDT set adds to the common merge. */
export interface SetDefinition {
  id: SetId;
  /** The store whose allowance the set uses, or a fixed allowance for any fid that has storage. */
  limit: { store: StoreType } | { fixed: number };
  removeType?: MessageType;
  /** One message survives per key. */
  conflictKey(message: SignedMessage): Buffer;
  /** Positive if `a` beats `b`. Must be a total order, or hubs would disagree. */
  compare(a: Rank, b: Rank): number;
  /** The key prefixes under which an add is listed. */
  indexes?(data: MessageData): Buffer[];
  /** What lists of the set can be filtered by. */
  facet?(data: MessageData): Buffer;
  /** Throws a refusal if a message under another key rules this one out. */
  checkRivals?(message: SignedMessage, rank: Rank, stored: SetLookup): void;
  /** Messages under other keys that this one deletes. */
  displaces?(message: SignedMessage, stored: SetLookup): SignedMessage[];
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
