import { type Logger, messageOf } from "@lyman/common";
import type { Transaction, Writer } from "@lyman/db";
import { isStorageFailure, type SignedMessage } from "@lyman/protocol";
import type { SetDefinition } from "../sets/definition.ts";

export interface SweepStep {
  deleted: number;
  isDone: boolean;
}

/** How sweeps delete messages. `MessageSets` implements it. */
export interface MessageRemover {
  revoke(tx: Transaction, message: SignedMessage): void;
  pruneStep(tx: Transaction, fid: number, set: SetDefinition): number;
}

interface Sweep {
  /** Logged after a run that deleted something. It says what was deleted and why. */
  summary: string;
  /** Extra fields for that log line: the values on which the sweep based its decision. */
  evidence?(): object;
  /** Deletes one small batch, so that other writes can run between steps. */
  step(tx: Transaction): SweepStep;
}

/** Runs a background deletion in short commits. A failure is logged, not thrown, and the next run resumes the work. */
export async function runSweep(writer: Writer, logger: Logger, { summary, evidence, step }: Sweep): Promise<void> {
  let deleted = 0;
  try {
    for (let isDone = false; !isDone && !writer.isClosed; ) {
      const result = await writer.run(step);
      deleted += result.deleted;
      isDone = result.isDone;
    }
  } catch (error) {
    // The writer has already logged a storage failure, once for all jobs.
    if (!isStorageFailure(error)) logger.error({ sweep: summary, reason: messageOf(error) }, "a sweep failed");
  }
  if (deleted > 0) logger.info({ deleted, ...evidence?.() }, summary);
}
