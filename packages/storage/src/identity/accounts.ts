import type { Reader, Writer } from "@lyman/db";
import {
  type Clock,
  type FarcasterNetwork,
  HubError,
  MAX_FID,
  type Rent,
  type SignedMessage,
  toHex,
} from "@lyman/protocol";
import { LRUCache } from "lru-cache";
import { ChainLookup } from "./lookup.ts";

const CACHED_ACCOUNTS = 20_000;
const CACHED_SIGNERS_PER_ACCOUNT = 16;

interface Account {
  rents: Rent[];
  /** Keys known to be active. Others are looked up each time, so strangers cannot fill the cache. */
  signers: Set<string>;
}

/** Answers the two questions that every message raises: may this key sign, and is there storage? */
export class Accounts {
  readonly #network: FarcasterNetwork;
  readonly #clock: Clock;
  readonly #cached = new LRUCache<number, Account>({ max: CACHED_ACCOUNTS });
  /** The transaction and the database disagree about these fids, so neither's answer may be cached. */
  readonly #changing = new Set<number>();

  constructor(writer: Writer, network: FarcasterNetwork, clock: Clock) {
    this.#network = network;
    this.#clock = clock;
    const settle = (): void => this.#changing.clear();
    writer.enlist({ afterCommit: settle, afterAbort: settle });
  }

  /** Call before writing a chain event of the fid. */
  willChange(fid: number): void {
    this.#cached.delete(fid);
    this.#changing.add(fid);
  }

  /** Throws a refusal unless the fid is registered and the signer is one of its active keys. */
  checkSigner(reader: Reader, { data: { fid }, signer }: SignedMessage): void {
    const account = this.#account(reader, fid);
    if (!account) throw new HubError("bad_request.unknown_fid", `fid ${fid} is not registered`);
    const name = signer.toString("latin1");
    if (account.signers.has(name)) return;
    if (!new ChainLookup(reader).activeSigner(fid, signer)) {
      throw new HubError("bad_request.unknown_signer", `signer ${toHex(signer)} is not an active key of fid ${fid}`);
    }
    if (account.signers.size < CACHED_SIGNERS_PER_ACCOUNT) account.signers.add(name);
  }

  /** Those that count now. A rent dated in the future does. */
  rents(reader: Reader, fid: number): Rent[] {
    // Storage can be rented for an fid before it is registered.
    const rents = this.#account(reader, fid)?.rents ?? new ChainLookup(reader).rents(fid, this.#network);
    const now = this.#clock() / 1000;
    return rents.filter(({ units, expiresAt }) => units > 0 && expiresAt > now);
  }

  #account(reader: Reader, fid: number): Account | undefined {
    const cached = this.#cached.get(fid);
    if (cached) return cached;
    const chain = new ChainLookup(reader);
    if (fid > MAX_FID || !chain.custody(fid)) return undefined;
    const account: Account = { rents: chain.rents(fid, this.#network), signers: new Set() };
    if (!this.#changing.has(fid)) this.#cached.set(fid, account);
    return account;
  }
}
