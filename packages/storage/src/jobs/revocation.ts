import { EMPTY, joinBytes, uint32 } from "@lyman/common";
import { readChunk, type Transaction } from "@lyman/db";
import { catchHubError, HubError, reopenMessage } from "@lyman/protocol";
import type { Accounts } from "../identity/accounts.ts";
import { fidPrefix, messageInRecord } from "../messages/rows.ts";
import { Table } from "../schema/tables.ts";
import type { MessageRemover, SweepStep } from "./sweep.ts";

/**
 * Deletes the messages whose key no longer allows them. Each fid's job is stored and runs in short steps, so it
 * survives a crash and blocks no other write. A job scans all the fid's messages, because an index by signer would add
 * a write to every merge.
 */
export class Revocations {
  readonly #accounts: Accounts;
  readonly #onScheduled: () => void;

  constructor(accounts: Accounts, onScheduled: () => void) {
    this.#accounts = accounts;
    this.#onScheduled = onScheduled;
  }

  /** If the fid's job is already under way, it restarts from the first message. */
  schedule(tx: Transaction, fid: number): void {
    const [anyMessage] = tx.keys({ prefix: fidPrefix(fid), limit: 1 });
    if (!anyMessage) return;
    tx.put(joinBytes(Table.Revocations, uint32(fid)), EMPTY);
    this.#onScheduled();
  }

  step(tx: Transaction, sets: MessageRemover): SweepStep {
    const [job] = tx.entries({ prefix: joinBytes(Table.Revocations), limit: 1 });
    if (!job) return { deleted: 0, isDone: true };
    const { entries, next } = readChunk(tx, fidPrefix(job.key.readUInt32BE(1)), job.value);
    if (next) tx.put(job.key, next);
    else tx.delete(job.key);
    let deleted = 0;
    for (const { value } of entries) {
      const message = reopenMessage(messageInRecord(value));
      if (!(catchHubError(() => this.#accounts.checkSigner(tx, message)) instanceof HubError)) continue;
      sets.revoke(tx, message);
      deleted++;
    }
    return { deleted, isDone: false };
  }
}
