import type { Clock } from "@lyman/common";
import type { Transaction } from "@lyman/db";
import { isSelfRemoval, keyBodyOf, type SignedMessage, toFarcasterTime } from "@lyman/protocol";
import type { Accounts } from "../identity/accounts.ts";
import { keyUseKey, readKeyUse, recordKeyUse, writeKeyUse } from "../identity/gasless.ts";
import type { Expiries } from "../jobs/expiries.ts";
import type { Revocations } from "../jobs/revocation.ts";
import { rowOf } from "../messages/rows.ts";
import { isSameGrant } from "../sets/keys.ts";
import type { Admitted } from "./admission.ts";

/** Applies the side effects of key and loan messages: tracks key use, and schedules revocation and pruning. */
export class MergeEffects {
  readonly #accounts: Accounts;
  readonly #revocations: Revocations;
  readonly #expiries: Expiries;
  readonly #clock: Clock;

  constructor(accounts: Accounts, revocations: Revocations, expiries: Expiries, clock: Clock) {
    this.#accounts = accounts;
    this.#revocations = revocations;
    this.#expiries = expiries;
    this.#clock = clock;
  }

  merged(tx: Transaction, { row, authority, losers, isRestatement }: Admitted): void {
    const { message } = row;
    const { data, signer } = message;
    const { fid, timestamp, keyAddBody } = data;
    if (isRestatement || (keyAddBody && losers.some((loser) => isSameGrant(row, rowOf(loser))))) return;
    if (authority && authority !== "onchain") recordKeyUse(tx, fid, signer, timestamp);

    const formerUse = keyAddBody ? readKeyUse(tx, fid, keyAddBody.key).lastUsedAt : 0;
    for (const loser of losers) this.deleted(tx, loser);
    if (keyAddBody) {
      // Trust the timestamp only if the added key signed the message. Anyone else could have chosen a false one.
      const since = signer.equals(keyAddBody.key) ? timestamp : toFarcasterTime(this.#clock());
      const addedAt = Math.min(since, keyAddBody.deadline);
      writeKeyUse(tx, fid, keyAddBody.key, { addedAt, lastUsedAt: Math.max(addedAt, formerUse) });
    }
    if (keyBodyOf(data)) this.#accounts.willChange(fid);
    if (isSelfRemoval(data)) this.#revocations.schedule(tx, fid);
    this.#loanChanged(tx, message);
  }

  deleted(tx: Transaction, message: SignedMessage): void {
    const { fid, keyAddBody } = message.data;
    if (keyAddBody) {
      tx.delete(keyUseKey(fid, keyAddBody.key));
      this.#accounts.willChange(fid);
      // Revoke even if another add replaced this one, because the new add may have narrower scopes.
      this.#revocations.schedule(tx, fid);
    }
    this.#loanChanged(tx, message);
  }

  #loanChanged(tx: Transaction, { data: { fid, lendStorageBody } }: SignedMessage): void {
    if (!lendStorageBody) return;
    this.#accounts.loanWillChange(fid, lendStorageBody.toFid);
    this.#expiries.loanChanged(tx, fid, lendStorageBody.toFid);
  }
}
