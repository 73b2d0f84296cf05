import type { Transaction } from "@lyman/db";
import { isSelfRemoval, keyBodyOf, type SignedMessage } from "@lyman/protocol";
import type { Expiries } from "../expiries.ts";
import type { Accounts } from "../identity/accounts.ts";
import { keyUseKey, noteKeyUse, readKeyUse, writeKeyUse } from "../identity/gasless.ts";
import type { Revocations } from "../revocation.ts";
import type { Admitted } from "./admission.ts";

/** Keys and loans decide which other messages may stay. This passes their changes on. */
export class Consequences {
  readonly #accounts: Accounts;
  readonly #revocations: Revocations;
  readonly #expiries: Expiries;

  constructor(accounts: Accounts, revocations: Revocations, expiries: Expiries) {
    this.#accounts = accounts;
    this.#revocations = revocations;
    this.#expiries = expiries;
  }

  merged(tx: Transaction, { row: { message }, authority, losers, isRestatement }: Admitted): void {
    const { data, signer } = message;
    const { fid, timestamp, keyAddBody } = data;
    if (authority && authority !== "onchain") noteKeyUse(tx, fid, signer, timestamp);

    const formerUse = keyAddBody && readKeyUse(tx, fid, keyAddBody.key).lastUsedAt;
    if (!isRestatement) for (const loser of losers) this.deleted(tx, loser);
    if (keyAddBody) {
      // A stranger may have dated the envelope. An early one must not stick, nor a late one count past what custody signed.
      const addedAt = Math.min(timestamp, keyAddBody.deadline);
      writeKeyUse(tx, fid, keyAddBody.key, { addedAt, lastUsedAt: Math.max(addedAt, formerUse ?? 0) });
    }
    if (isRestatement) return;
    if (keyBodyOf(data)) this.#accounts.willChange(fid);
    if (isSelfRemoval(data)) this.#revocations.schedule(tx, fid);
    this.#loanChanged(tx, message);
  }

  deleted(tx: Transaction, message: SignedMessage): void {
    const { fid, keyAddBody } = message.data;
    if (keyAddBody) {
      tx.delete(keyUseKey(fid, keyAddBody.key));
      this.#accounts.willChange(fid);
      // Also where another add has replaced it, since that may have narrower scopes.
      this.#revocations.schedule(tx, fid);
    }
    this.#loanChanged(tx, message);
  }

  #loanChanged(tx: Transaction, { data: { fid, lendStorageBody } }: SignedMessage): void {
    if (!lendStorageBody) return;
    this.#accounts.willChange(fid);
    this.#accounts.willChange(lendStorageBody.toFid);
    this.#expiries.loanChanged(tx, fid, lendStorageBody.toFid);
  }
}
