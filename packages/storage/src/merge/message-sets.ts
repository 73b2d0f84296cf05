import type { Transaction, Writer } from "@lyman/db";
import { catchHubError, HubError, HubEventType, type SignedMessage, sumUnits } from "@lyman/protocol";
import type { EventLog } from "../events/event-log.ts";
import type { Accounts } from "../identity/accounts.ts";
import { logMerge, logRemoval, type Removal } from "../messages/log-changes.ts";
import { MessageLookup } from "../messages/lookup.ts";
import type { MessageTable } from "../messages/message-table.ts";
import { messageKey, rowOf } from "../messages/rows.ts";
import type { UsageLedger } from "../messages/usage.ts";
import type { SetDefinition } from "../sets/definition.ts";
import type { Admission } from "./admission.ts";
import type { MergeEffects } from "./merge-effects.ts";
import { orphanedMessages } from "./prerequisites.ts";

const PRUNED_PER_STEP = 256;

/** Charges a message to a rate limit, and may reject it. Runs after all other checks, so only merges use quota. */
export type Charge = (message: SignedMessage, units: number, onAbort: OnAbort) => HubError | undefined;

/** Registers a callback for when the merge's commit is aborted, for example to refund quota. */
export type OnAbort = (undo: () => void) => void;

export interface MergeOptions {
  /** If true, the rules in client-rules.ts apply too. */
  isFromClient?: boolean;
  charge?: Charge;
  /** Replaces `charge` for a restatement (see `Admitted`). Anyone can send one, so it must not use the fid's quota. */
  chargeRestatement?(fid: number, onAbort: OnAbort): HubError | undefined;
}

interface MessageSetParts {
  accounts: Accounts;
  admission: Admission;
  effects: MergeEffects;
  usage: UsageLedger;
  table: MessageTable;
  events: EventLog;
}

/** The one CRDT set implementation. What differs between casts, links and the rest is in their `SetDefinition`s. */
export class MessageSets {
  readonly #parts: MessageSetParts;
  #undos: (() => void)[] = [];
  readonly #onAbort: OnAbort = (undo) => this.#undos.push(undo);

  constructor(writer: Writer, parts: MessageSetParts) {
    this.#parts = parts;
    writer.enlist({
      afterCommit: () => {
        this.#undos = [];
      },
      afterAbort: () => {
        for (const undo of this.#undos.splice(0)) undo();
      },
    });
  }

  /** Returns the rejection, if any. All checks precede the first write, so a rejected message changes nothing. */
  merge(
    tx: Transaction,
    message: SignedMessage,
    { isFromClient = false, charge, chargeRestatement }: MergeOptions = {},
  ): HubError | undefined {
    const { admission, table, usage, events, effects } = this.#parts;
    const admitted = catchHubError(() => admission.admit(tx, message, isFromClient));
    if (admitted instanceof HubError) return admitted;
    const { row, holdings, prunable, losers, isRestatement, endsKey } = admitted;
    const { fid } = message.data;
    // Removing a key is exempt from the rate limit, or a thief could block the removal by using up the quota.
    const units = endsKey ? Number.POSITIVE_INFINITY : sumUnits(holdings.net);
    const overQuota = isRestatement ? chargeRestatement?.(fid, this.#onAbort) : charge?.(message, units, this.#onAbort);
    if (overQuota) return overQuota;

    const countBefore = prunable ? usage.get(tx, fid, row.set.id).count : 0;
    for (const loser of losers) table.delete(tx, rowOf(loser));
    table.insert(tx, row);
    logMerge(events, message, losers);
    effects.merged(tx, admitted);
    // A merge prunes at most one message. The sweep prunes any excess after an expiry, as the rent may yet be renewed.
    const isOverfull = prunable && usage.get(tx, fid, row.set.id).count > countBefore;
    this.#revokeDependents(tx, isOverfull ? [...losers, this.#prune(tx, fid, row.set, prunable)] : losers);
    return undefined;
  }

  /** Does nothing if the message is gone already. */
  revoke(tx: Transaction, message: SignedMessage): void {
    const { set, position } = rowOf(message);
    if (!tx.get(messageKey(message.data.fid, set.id, position))) return;
    this.#remove(tx, message, HubEventType.REVOKE_MESSAGE);
    this.#revokeDependents(tx, [message]);
  }

  /** Revokes the fid's messages that depend on a name or address that it no longer has. */
  revokeOrphans(tx: Transaction, fid: number): void {
    for (const message of orphanedMessages(tx, fid)) this.revoke(tx, message);
  }

  /** Deletes a message without logging an event. */
  erase(tx: Transaction, message: SignedMessage): void {
    this.#remove(tx, message, undefined);
  }

  /** Prunes one batch of the messages that exceed the fid's current limit. Returns how many it pruned. */
  pruneStep(tx: Transaction, fid: number, set: SetDefinition): number {
    const { accounts, usage } = this.#parts;
    const limit = set.limit(accounts.holdings(tx, fid));
    const { count, floor } = usage.get(tx, fid, set.id);
    if (count <= limit) return 0;
    const positions = new MessageLookup(tx).earliest(fid, set.id, floor, Math.min(count - limit, PRUNED_PER_STEP));
    const pruned = positions.map((position) => this.#prune(tx, fid, set, position));
    this.#revokeDependents(tx, pruned);
    return positions.length;
  }

  #revokeDependents(tx: Transaction, gone: readonly SignedMessage[]): void {
    for (const { data } of gone) {
      if (data.verificationAddAddressBody || data.usernameProofBody) this.revokeOrphans(tx, data.fid);
    }
  }

  /** `position` must be the set's oldest message, because its timestamp becomes the set's floor. */
  #prune(tx: Transaction, fid: number, set: SetDefinition, position: Buffer): SignedMessage {
    const message = new MessageLookup(tx).message(fid, set.id, position);
    this.#remove(tx, message, HubEventType.PRUNE_MESSAGE);
    this.#parts.usage.edit(tx, fid, set.id).floor = message.data.timestamp;
    return message;
  }

  #remove(tx: Transaction, message: SignedMessage, loggedAs: Removal | undefined): void {
    this.#parts.table.delete(tx, rowOf(message));
    if (loggedAs) logRemoval(this.#parts.events, loggedAs, message);
    this.#parts.effects.deleted(tx, message);
  }
}
