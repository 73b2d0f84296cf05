import { joinBytes, toHex } from "@lyman/common";
import { lruCache } from "@lyman/common/lru";
import type { Reader, Writer } from "@lyman/db";
import {
  type FarcasterNetwork,
  keyBodyOf,
  MAX_FID,
  MessageType,
  MissingDependencyError,
  type Rent,
  type SignedMessage,
  type StorageUnitType,
  type Units,
} from "@lyman/protocol";
import { MessageLookup } from "../messages/lookup.ts";
import { Table } from "../schema/tables.ts";
import type { Holdings } from "../sets/definition.ts";
import { loansByBorrower } from "../sets/loans.ts";
import { gaslessGrant } from "./gasless.ts";
import { includesKey, withKey } from "./known-keys.ts";
import { fundLoans, type Lending, lendableUnits } from "./lending.ts";
import { ChainLookup } from "./lookup.ts";
import type { StorageTime } from "./storage-time.ts";

/** Loading an account costs more than all the rest of a merge, and a cached one takes about 300 bytes. */
const CACHED_ACCOUNTS = 100_000;
/** For each account. */
const CACHED_GASLESS_KEYS = 16;

/** What a key may do. A key on the chain may do everything, for ever. */
export type Authority = "onchain" | { scopes: readonly MessageType[]; ttl: number };

interface Account {
  isRegistered: boolean;
  rents: Rent[];
  /** Keys known to be active. Unknown keys are never cached, so that an attacker cannot fill the cache. */
  onchainKeys: string;
  gaslessKeys?: Map<string, Authority>;
  // `lenders` and `lending` are loaded when first needed.
  lenders?: number[];
  /** Recomputed when the number of unexpired rents differs from `rentsCounted`, as after an expiry. */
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

/** A cache for the two checks that every message needs: whether its key may sign, and whether its fid has storage. */
export class Accounts {
  readonly #network: FarcasterNetwork;
  readonly #time: StorageTime;
  readonly #cached = lruCache<number, Account>(CACHED_ACCOUNTS);
  /** The fids that the open transaction has changed. They are not cached, since readers still see the old state. */
  readonly #changing = new Set<number>();
  /** False while no loan is stored, as on most networks. Loading an fid then skips two scans. */
  #mayHaveLoans: boolean;

  constructor(db: Reader, writer: Writer, network: FarcasterNetwork, time: StorageTime) {
    const [anyLoan] = db.keys({ prefix: joinBytes(Table.LoansByBorrower), limit: 1 });
    this.#mayHaveLoans = anyLoan !== undefined;
    this.#network = network;
    this.#time = time;
    const clearChanging = (): void => this.#changing.clear();
    writer.enlist({ afterCommit: clearChanging, afterAbort: clearChanging, afterRestore: () => this.#cached.clear() });
  }

  /** Invalidates the fid's cache entry. Call it when writing one of the fid's chain events or key messages. */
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
   * Throws a rejection unless the fid is registered and the signer may send this type of message for it. Returns
   * undefined for a key message, whose authorization `checkPrerequisites` checks instead.
   */
  checkSigner(reader: Reader, { data, signer }: SignedMessage): Authority | undefined {
    const { fid, type } = data;
    const account = fid <= MAX_FID ? this.#account(reader, fid) : undefined;
    if (!account?.isRegistered)
      throw new MissingDependencyError("bad_request.unknown_fid", `fid ${fid} is not registered`);
    if (keyBodyOf(data)) return undefined;

    const authority = authorityOf(reader, account, fid, signer);
    if (!authority) throw unknownSigner(`signer ${toHex(signer)} is not an active key of fid ${fid}`);
    if (authority !== "onchain" && !authority.scopes.includes(type)) {
      throw unknownSigner(`the scopes of key ${toHex(signer)} do not include ${MessageType[type] ?? type}`);
    }
    return authority;
  }

  holdings(reader: Reader, fid: number): Holdings {
    const units = this.units(reader, fid);
    return { purchased: units.purchased, net: netUnits(units) };
  }

  /** Returns the fid's unexpired units, and the loans from and to it that are funded now. */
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

  /** How many more units of a type the fid could lend now. */
  lendable(reader: Reader, fid: number, unitType: StorageUnitType): number {
    const { purchased, lent } = this.units(reader, fid);
    return lendableUnits(unitType, purchased, lent, this.#network);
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

  /** Returns the unexpired rents, including any that are dated in the future. */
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
      onchainKeys: "",
    };
    if (account.isRegistered && !this.#changing.has(fid)) this.#cached.set(fid, account);
    return account;
  }
}

export function unknownSigner(reason: string): MissingDependencyError {
  return new MissingDependencyError("bad_request.unknown_signer", reason);
}

/** Reads a key that the account does not know yet, and remembers it if it is active. */
function authorityOf(reader: Reader, account: Account, fid: number, key: Buffer): Authority | undefined {
  if (includesKey(account.onchainKeys, key)) return "onchain";
  const known = account.gaslessKeys?.get(key.toString("latin1"));
  if (known) return known;

  if (new ChainLookup(reader).activeSigner(fid, key)) {
    account.onchainKeys = withKey(account.onchainKeys, key);
    return "onchain";
  }
  const grant = gaslessGrant(reader, fid, key);
  if (!grant) return undefined;
  const authority = { scopes: grant.scopes, ttl: grant.ttl };
  account.gaslessKeys ??= new Map();
  if (account.gaslessKeys.size < CACHED_GASLESS_KEYS) account.gaslessKeys.set(key.toString("latin1"), authority);
  return authority;
}
