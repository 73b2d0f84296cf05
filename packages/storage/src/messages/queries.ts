import { uint32 } from "@lyman/common";
import type { Range, Reader } from "@lyman/db";
import {
  type ExportPage,
  type ExportRequest,
  HASH_BYTES,
  invalid,
  invalidParam,
  parseMessageSyncId,
  type ReactionType,
  SetId,
  type UserDataType,
} from "@lyman/protocol";
import { checkFid, checkTargetFid } from "../schema/check-fid.ts";
import { type Page, type PageOptions, readPage } from "../schema/paging.ts";
import { castKey, castsByMention, castsByParent } from "../sets/casts.ts";
import { SETS } from "../sets/index.ts";
import { linkFacet, linkKey, linksByTarget } from "../sets/links.ts";
import { reactionFacet, reactionKey, reactionsByTarget } from "../sets/reactions.ts";
import { checkHash, type Target } from "../sets/target.ts";
import { userDataKey } from "../sets/user-data.ts";
import { verificationKey, verificationsByAddress } from "../sets/verifications.ts";
import { readExportPage } from "./export.ts";
import { MessageLookup } from "./lookup.ts";
import {
  decodeRank,
  facetInRecord,
  messageInRecord,
  messageKey,
  parseIndexKey,
  positionOf,
  slotKey,
  typeInRecord,
} from "./rows.ts";

const MAX_TIMESTAMP = 2 ** 32 - 1;
const ADDRESS_LENGTHS = [20, 32];

/** Farcaster seconds, both inclusive. Absent or 0 means no bound. */
interface TimeBounds {
  startTimestamp?: number;
  stopTimestamp?: number;
}

function timeRange(prefix: Buffer, { startTimestamp = 0, stopTimestamp = 0 }: TimeBounds): Range {
  if (Math.max(startTimestamp, stopTimestamp) > MAX_TIMESTAMP) {
    throw invalidParam("a time bound is too large: give seconds since 2021-01-01, not milliseconds");
  }
  const hasStop = stopTimestamp > 0 && stopTimestamp < MAX_TIMESTAMP;
  return { prefix, from: uint32(startTimestamp), before: hasStop ? uint32(stopTimestamp + 1) : undefined };
}

/** Queries that return encoded Messages, ordered by timestamp and hash. They skip removes unless stated otherwise. */
export class MessageQueries {
  readonly #db: Reader;
  readonly #stored: MessageLookup;

  constructor(db: Reader) {
    this.#db = db;
    this.#stored = new MessageLookup(db);
  }

  cast(fid: number, hash: Buffer): Buffer | undefined {
    checkFid(fid);
    return hash.length === HASH_BYTES ? this.#stored.add(fid, SetId.Casts, castKey(fid, hash)) : undefined;
  }

  castByHash(hash: Buffer): Buffer | undefined {
    // Any fid can store a remove under this hash, but only the cast's author can store the add.
    for (const { isRemove, position, conflictKey } of this.#stored.holders(SetId.Casts, checkHash(hash))) {
      if (!isRemove) return this.#stored.bytes(conflictKey.readUInt32BE(hash.length), SetId.Casts, position);
    }
    return undefined;
  }

  castsByParent(parent: Target | undefined, options: PageOptions): Page {
    return this.#indexed(SetId.Casts, castsByParent(parent), options);
  }

  castsByMention(fid: number, options: PageOptions): Page {
    return this.#indexed(SetId.Casts, castsByMention(checkTargetFid(fid)), options);
  }

  reaction(fid: number, type: ReactionType, target: Target | undefined): Buffer | undefined {
    if (!type) throw invalid("the reaction type is missing");
    return this.#stored.add(fid, SetId.Reactions, reactionKey(checkFid(fid), type, target));
  }

  reactionsByFid(fid: number, type: ReactionType | undefined, options: PageOptions): Page {
    return this.addsByFid(SetId.Reactions, fid, options, type ? reactionFacet(type) : undefined);
  }

  reactionsByTarget(target: Target | undefined, type: ReactionType | undefined, options: PageOptions): Page {
    return this.#indexed(SetId.Reactions, reactionsByTarget(target), options, type ? reactionFacet(type) : undefined);
  }

  link(fid: number, type: string, targetFid: number | undefined): Buffer | undefined {
    return this.#stored.add(fid, SetId.Links, linkKey(checkFid(fid), type, checkTargetFid(targetFid)));
  }

  linksByFid(fid: number, type: string | undefined, options: PageOptions): Page {
    return this.addsByFid(SetId.Links, fid, options, type ? linkFacet(type) : undefined);
  }

  linksByTarget(targetFid: number | undefined, type: string | undefined, options: PageOptions): Page {
    const index = linksByTarget(checkTargetFid(targetFid));
    return this.#indexed(SetId.Links, index, options, type ? linkFacet(type) : undefined);
  }

  /** Returns the fid's link compact states, ordered by link type. */
  linkCompactStates(fid: number, options: PageOptions): Page {
    const prefix = slotKey(SetId.LinkCompactStates, uint32(checkFid(fid)));
    return readPage(this.#db, { prefix }, options, ({ value }) =>
      this.#stored.bytes(fid, SetId.LinkCompactStates, decodeRank(value).position),
    );
  }

  verification(fid: number, address: Buffer): Buffer | undefined {
    const key = verificationKey(checkFid(fid), address);
    return ADDRESS_LENGTHS.includes(address.length) ? this.#stored.add(fid, SetId.Verifications, key) : undefined;
  }

  /** Returns the fids that have verified an address, ascending. */
  verifiersOf(address: Buffer): number[] {
    if (!ADDRESS_LENGTHS.includes(address.length))
      throw invalid(`the address has ${address.length} bytes, not ${ADDRESS_LENGTHS.join(" or ")}`);
    return this.#stored
      .indexed(verificationsByAddress(address))
      .map(({ fid }) => fid)
      .sort((a, b) => a - b);
  }

  userData(fid: number, type: UserDataType): Buffer | undefined {
    return this.#stored.add(fid, SetId.UserData, userDataKey(checkFid(fid), type));
  }

  addsByFid(set: SetId, fid: number, options: PageOptions, facet?: Buffer): Page {
    const { removeType } = SETS[set];
    return readPage(this.#db, { prefix: messageKey(checkFid(fid), set) }, options, ({ value }) => {
      const isWanted = typeInRecord(value) !== removeType && (!facet || facet.equals(facetInRecord(value)));
      return isWanted ? messageInRecord(value) : undefined;
    });
  }

  /** Returns the fid's messages in one set, remove messages included. */
  allByFid(set: SetId, fid: number, options: PageOptions & TimeBounds): Page {
    const range = timeRange(messageKey(checkFid(fid), set), options);
    return readPage(this.#db, range, options, ({ value }) => messageInRecord(value));
  }

  /** Returns the message with this sync id, even if it is a remove message. */
  bySyncId(id: Buffer): Buffer | undefined {
    const location = parseMessageSyncId(id);
    return location && this.#stored.bytes(location.fid, location.set, positionOf(location.timestamp, location.hash));
  }

  /** Returns a page of the messages of every set, remove messages included. */
  exportPage(request: ExportRequest): ExportPage {
    return readExportPage(this.#db, request);
  }

  #indexed(set: SetId, index: Buffer, options: PageOptions, facet?: Buffer): Page {
    return readPage(this.#db, { prefix: index }, options, ({ key, value }) => {
      if (facet && !facet.equals(value)) return undefined;
      const { fid, position } = parseIndexKey(key);
      return this.#stored.bytes(fid, set, position);
    });
  }
}
