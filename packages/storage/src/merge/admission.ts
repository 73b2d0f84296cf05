import { type Clock, toHex } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import {
  checkSubmittedData,
  HubError,
  MessageType,
  MissingDependencyError,
  type SignedMessage,
  toFarcasterTime,
} from "@lyman/protocol";
import type { Accounts, Authority } from "../identity/accounts.ts";
import { gaslessGrant } from "../identity/gasless.ts";
import { MessageLookup } from "../messages/lookup.ts";
import { type Row, rowOf } from "../messages/rows.ts";
import type { Usage, UsageLedger } from "../messages/usage.ts";
import type { Holdings } from "../sets/definition.ts";
import { checkClientRules, checkLoanIsFunded, checkNotExpired, checkProIsActive } from "./client-rules.ts";
import { checkPrerequisites } from "./prerequisites.ts";

/** The plan for merging a message that has passed every check. */
export interface Admitted {
  row: Row;
  authority: Authority | undefined;
  holdings: Holdings;
  /** If the set is full, the position of the oldest message, which the merge prunes. */
  prunable: Buffer | undefined;
  /** The stored messages that the merge deletes because they lose a conflict with the new one. */
  losers: SignedMessage[];
  /** True if the message only wraps a stored key message's body in a new envelope, which anyone can do. */
  isRestatement: boolean;
  /** True if the message removes a live gasless key. */
  endsKey: boolean;
}

/** Returns the position of the oldest message in a full set. Throws if the new message is older still. */
function findPrunable(
  stored: MessageLookup,
  { position }: Row,
  { fid, set, floor }: Usage,
  limit: number,
): Buffer | undefined {
  const [earliest] = stored.earliest(fid, set, floor, 1);
  if (earliest && position.compare(earliest) < 0) {
    const reason = `fid ${fid} is at its limit of ${limit} such messages, and all of them are newer than this one`;
    throw new HubError("bad_request.prunable", reason);
  }
  return earliest;
}

/** Decides whether a message may merge, and throws the rejection if not. It writes nothing. */
export class Admission {
  readonly #accounts: Accounts;
  readonly #usage: UsageLedger;
  readonly #clock: Clock;

  constructor(accounts: Accounts, usage: UsageLedger, clock: Clock) {
    this.#accounts = accounts;
    this.#usage = usage;
    this.#clock = clock;
  }

  /** Checks the message's fid, key and prerequisites, but not storage limits or conflicts. */
  checkAuthorized(reader: Reader, message: SignedMessage, isFromClient: boolean): Authority | undefined {
    const authority = this.#accounts.checkSigner(reader, message);
    if (isFromClient) {
      checkNotExpired(reader, message, authority, this.#now());
      checkSubmittedData(message.data, this.#clock());
    }
    checkPrerequisites(reader, message);
    if (isFromClient) checkProIsActive(reader, message, this.#now());
    return authority;
  }

  admit(tx: Transaction, message: SignedMessage, isFromClient: boolean): Admitted {
    const { fid } = message.data;
    // Check again, because the key may have been removed while the signature was being verified.
    const authority = this.checkAuthorized(tx, message, isFromClient);
    const row = rowOf(message);
    const { set } = row;
    const holdings = this.#accounts.holdings(tx, fid);
    const limit = set.limit(holdings);
    if (limit === 0)
      throw new MissingDependencyError(
        "bad_request.no_storage",
        `fid ${fid} has no unexpired storage for this message`,
      );

    const stored = new MessageLookup(tx);
    const holder = stored.holder(set.id, row.conflictKey);
    if (holder?.position.equals(row.position))
      throw new HubError("bad_request.duplicate", "the message has already been merged");
    const replacesHolder = holder !== undefined && set.compare(row, holder) > 0;
    const usage = this.#usage.get(tx, fid, set.id);
    // A replacement does not grow the set, so it is accepted even if it is older than the rest. Hubble rejects it,
    // which keeps two full hubs from ever converging.
    const prunable = !replacesHolder && usage.count >= limit ? findPrunable(stored, row, usage, limit) : undefined;
    set.checkConflicts?.(message, row, stored);

    const rival = holder && stored.message(fid, set.id, holder.position);
    if (rival && !replacesHolder) {
      const winner = `${MessageType[rival.data.type]} ${toHex(rival.hash)}`;
      throw new HubError("bad_request.conflict", `the message loses a conflict with ${winner}`);
    }
    if (isFromClient) {
      checkLoanIsFunded(tx, message.data, this.#accounts);
      checkClientRules(tx, row, holder, usage.count, this.#now());
    }

    const displaced = set.displaces?.(message, stored) ?? [];
    const isRestatement = !!holder && !!set.restates?.(row, holder);
    const removal = message.data.keyRemoveBody;
    const endsKey = !!removal && !!gaslessGrant(tx, fid, removal.key);
    const losers = rival ? [rival, ...displaced] : displaced;
    return { row, authority, holdings, prunable, losers, isRestatement, endsKey };
  }

  #now(): number {
    return toFarcasterTime(this.#clock());
  }
}
