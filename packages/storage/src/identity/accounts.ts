import { joinBytes, toHex } from "@lyman/common";
import type { Reader, Writer } from "@lyman/db";
import {
  type FarcasterNetwork,
  keyBodyOf,
  MAX_FID,
  MessageType,
  MissingDependencyError,
  type Rent,
  type SignedMessage,
  type Units,
} from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import { MessageLookup } from "../messages/lookup.ts";
import { Table } from "../schema/tables.ts";
import type { Holdings } from "../sets/definition.ts";
import { loansByBorrower } from "../sets/loans.ts";
import { gaslessGrant } from "./gasless.ts";
import { fundLoans, type Lending } from "./lending.ts";
import { ChainLookup } from "./lookup.ts";
import type { StorageTime } from "./storage-time.ts";

const CACHED_ACCOUNTS = 30_000;
const CACHED_SIGNERS_PER_ACCOUNT = 16;

/** What a key may do. A key on the chain may do everything, for ever. */
export type Authority = "onchain" | { scopes: readonly MessageType[]; ttl: number };

interface Account {
  isRegistered: boolean;
  rents: Rent[];
  /** Keys known to be active. Others are looked up each time, so strangers cannot fill the cache. */
  signers: readonly { key: string; authority: Authority }[];
  // Both are read when first needed.
  lenders?: number[];
  /** Worked out with so many of the rents still running. */
  lending?: Lending & { rentsCounted: number };
}

export interface StorageUnits {
  purchased: Units[];
  lent: Units[];
  borrowed: Units[];
}

export function netUnits({ purchased, lent, borrowed }: StorageUnits): Units[] {
  if (lent.length + borrowed.length === 0) return purchased;
  return [...purchased, ...borrowed, ...lent.map(({ unitType, units }) => ({ unitType, units: -units }))];
}

/** Answers the two questions that every message raises: may this key sign, and is there storage? */
export class Accounts {
  readonly #network: FarcasterNetwork;
  readonly #time: StorageTime;
  readonly #cached = new LRUCache<number, Account>({ max: CACHED_ACCOUNTS });
  /** The transaction and the database disagree about these fids, so neither's answer may be cached. */
  readonly #changing = new Set<number>();
  /** Most networks have none, and looking for an fid's loans costs two scans. */
  #mayHaveLoans: boolean;

  constructor(db: Reader, writer: Writer, network: FarcasterNetwork, time: StorageTime) {
    const [anyLoan] = db.keys({ prefix: joinBytes(Table.LoansByBorrower), limit: 1 });
    this.#mayHaveLoans = anyLoan !== undefined;
    this.#network = network;
    this.#time = time;
    const clearChanging = (): void => this.#changing.clear();
    writer.enlist({ afterCommit: clearChanging, afterAbort: clearChanging });
  }

  /** Call on writing a chain event or a key message that concerns the fid. */
  willChange(fid: number): void {
    this.#cached.delete(fid);
    this.#changing.add(fid);
  }

  loanWillChange(lender: number, borrower: number): void {
    this.#mayHaveLoans = true;
    this.willChange(lender);
    this.willChange(borrower);
  }

  /**
   * Throws a rejection unless the fid is registered and the signer may send this type of message for it.
   * Gives nothing for a key message, whose authority is in its body.
   */
  checkSigner(reader: Reader, { data, signer }: SignedMessage): Authority | undefined {
    const { fid, type } = data;
    const account = fid <= MAX_FID ? this.#account(reader, fid) : undefined;
    if (!account?.isRegistered)
      throw new MissingDependencyError("bad_request.unknown_fid", `fid ${fid} is not registered`);
    if (keyBodyOf(data)) return undefined;

    const key = signer.toString("latin1");
    const known = account.signers.find((each) => each.key === key);
    const authority = known?.authority ?? readAuthority(reader, fid, signer);
    if (!authority) throw unknownSigner(`signer ${toHex(signer)} is not an active key of fid ${fid}`);
    // Not `push`, which would leave room for sixteen more in every account.
    if (!known && account.signers.length < CACHED_SIGNERS_PER_ACCOUNT)
      account.signers = account.signers.concat({ key, authority });
    if (authority !== "onchain" && !authority.scopes.includes(type)) {
      throw unknownSigner(`the scopes of key ${toHex(signer)} do not include ${MessageType[type] ?? type}`);
    }
    return authority;
  }

  holdings(reader: Reader, fid: number): Holdings {
    const units = this.units(reader, fid);
    return { purchased: units.purchased, net: netUnits(units) };
  }

  /** Those that count now. */
  units(reader: Reader, fid: number): StorageUnits {
    const account = this.#account(reader, fid);
    const purchased = this.#purchased(account);
    if (!this.#mayHaveLoans) return { purchased, lent: [], borrowed: [] };
    account.lenders ??= new MessageLookup(reader).indexed(loansByBorrower(fid)).map((loan) => loan.fid);
    const borrowed: Units[] = [];
    for (const lender of account.lenders) {
      const loan = this.lending(reader, lender).funded.get(fid);
      if (loan) borrowed.push(loan);
    }
    return { purchased, lent: this.#lending(reader, fid, account, purchased).lent, borrowed };
  }

  lending(reader: Reader, lender: number): Lending {
    const account = this.#account(reader, lender);
    return this.#lending(reader, lender, account, this.#purchased(account));
  }

  #lending(reader: Reader, lender: number, account: Account, purchased: readonly Rent[]): Lending {
    if (account.lending?.rentsCounted !== purchased.length) {
      account.lending = { ...fundLoans(reader, lender, purchased, this.#network), rentsCounted: purchased.length };
    }
    return account.lending;
  }

  /** A rent dated in the future counts too. */
  #purchased({ rents }: Account): Rent[] {
    const now = this.#time.seconds;
    const isRunning = ({ units, expiresAt }: Rent): boolean => units > 0 && expiresAt > now;
    return rents.every(isRunning) ? rents : rents.filter(isRunning);
  }

  #account(reader: Reader, fid: number): Account {
    const cached = this.#cached.get(fid);
    if (cached) return cached;
    const chain = new ChainLookup(reader);
    // Storage can be rented for an fid before it is registered.
    const account: Account = {
      isRegistered: chain.isRegistered(fid),
      rents: chain.rents(fid, this.#network),
      signers: [],
    };
    if (account.isRegistered && !this.#changing.has(fid)) this.#cached.set(fid, account);
    return account;
  }
}

export function unknownSigner(reason: string): MissingDependencyError {
  return new MissingDependencyError("bad_request.unknown_signer", reason);
}

function readAuthority(reader: Reader, fid: number, key: Buffer): Authority | undefined {
  if (new ChainLookup(reader).activeSigner(fid, key)) return "onchain";
  const grant = gaslessGrant(reader, fid, key);
  return grant && { scopes: grant.scopes, ttl: grant.ttl };
}
