import { joinBytes, readUint64, SetupError, uint64 } from "@lyman/common";
import type { Transaction } from "@lyman/db";

export const FORMAT_VERSION = 1;

/** The first byte of every key. A change here is a change of the data format. */
export enum Table {
  /** name → eight-byte integer */
  Meta = 1,
  /** index → signer, identity, canonical JSON */
  Messages = 2,
  /** hash of an identity and what it upvotes or reacts to, index → nothing */
  Votes = 3,
  /** hash of a link, index → nothing */
  Stories = 4,
  /** block, log index → MemberEvent as JSON */
  MemberEvents = 5,
  /** block → its hash */
  RecentBlocks = 6,
}

/** `all` holds every message, for sync. The other tries hold listed messages, and page by offset using counts. */
export const TRIES = {
  all: { records: 10, journal: 11 },
  amplify: { records: 12, journal: 13 },
  comment: { records: 14, journal: 15 },
};

type MetaName = "format" | "chainFingerprint";

/** Stores the value unless one is stored already. Returns the stored value. */
export function getOrSetMeta(tx: Transaction, name: MetaName, value: number): number {
  const key = joinBytes(Table.Meta, Buffer.from(name));
  const stored = tx.get(key);
  if (!stored) tx.put(key, uint64(value));
  return stored ? readUint64(stored) : value;
}

export function claimFormat(tx: Transaction, path: string): void {
  const format = getOrSetMeta(tx, "format", FORMAT_VERSION);
  if (format > FORMAT_VERSION)
    throw new SetupError(
      `the database in ${path} has format ${format}, and this Lyman reads up to format ${FORMAT_VERSION}: upgrade Lyman`,
    );
}
