import { count, noMeter, SetupError, type StartMeter } from "@lyman/common";
import { enabledFids, type FidList, HubError, includesFid, messageSyncId, type SignedMessage } from "@lyman/protocol";
import type { Place } from "../formats/format.ts";
import { estimateTotal } from "../pages/pages.ts";
import type { Bookmark, Progress } from "./bookmark.ts";
import { mayPassLater, retryWaiting } from "./retry-waiting.ts";
import { intoBatches, OrderedSender, type Rejection } from "./send-in-order.ts";
import { type Chunk, type Entry, type Source, SourceChangedError, SourceDamagedError } from "./source.ts";
import { emptyTally, kindOfOutcome, type Tally, totalOf } from "./tally.ts";
import type { Target } from "./target.ts";
import type { Waiting } from "./waiting.ts";

const SAVE_EVERY_MS = 500;
/** A witness is an imported message that the bookmark uses to check the hub. Each recent batch supplies one. */
const MAX_WITNESSES = 16;

export interface ImportJob {
  source: Source;
  target: Target;
  bookmark: Bookmark;
  fids?: FidList;
  /** Called for superseded messages too, but not for duplicates. */
  onRejection(place: Place, rejection: Rejection): void;
  notify(text: string): void;
  startMeter?: StartMeter;
}

export interface ImportResult {
  /** Includes the counts of earlier runs. */
  tally: Tally;
  /** The counts of earlier runs, if this run resumed them. */
  earlier?: Tally;
  /** The error that ended the import early. */
  failure?: unknown;
}

async function importFrom(job: ImportJob, waiting: Waiting, start: Progress | undefined): Promise<ImportResult> {
  const { source, target, bookmark, fids, startMeter = noMeter } = job;
  const tally = { ...emptyTally(), ...start?.tally };
  const sender = new OrderedSender(target.send);
  const meter = startMeter("importing", "messages");
  meter.update(totalOf(tally));
  const witnesses: Buffer[] = [];
  // The fids that an earlier run gave a key, a name or a loan are not known.
  const enabled = start ? undefined : new Set<number>();
  let unsaved: Progress | undefined;
  let savedAtMs = Number.NEGATIVE_INFINITY;

  async function save(): Promise<void> {
    // Until the hub holds one of the messages, a later run has nothing to skip.
    if (!unsaved || witnesses.length === 0) return;
    await bookmark.save(unsaved, witnesses);
    [unsaved, savedAtMs] = [undefined, performance.now()];
  }

  function settle(place: Place, rejection: Rejection | undefined): void {
    const kind = kindOfOutcome(rejection?.errCode);
    tally[kind]++;
    if (rejection && kind !== "duplicates") job.onRejection(place, rejection);
  }

  function record(batch: readonly Entry[], rejections: readonly (Rejection | undefined)[]): void {
    let held: SignedMessage | undefined;
    for (const [index, { place, message }] of batch.entries()) {
      const rejection = rejections[index];
      const isRead = !(message instanceof HubError);
      const mayWait = isRead && rejection && source.mayBeUnordered && mayPassLater(rejection);
      if (mayWait && waiting.add(place, message, rejection)) continue;
      settle(place, rejection);
      if (!isRead || (rejection && kindOfOutcome(rejection.errCode) !== "duplicates")) continue;
      held = message;
      for (const fid of enabledFids(message)) enabled?.add(fid);
    }
    if (held && witnesses.push(messageSyncId(held)) > MAX_WITNESSES) witnesses.shift();
  }

  async function endChunk({ position, shareDone, withoutMessage = 0 }: Chunk, skipped: number): Promise<void> {
    tally.skipped += skipped;
    tally.withoutMessage += withoutMessage;
    const done = totalOf(tally) + waiting.count;
    meter.update(done, estimateTotal(done, shareDone ?? 0));
    if (position !== undefined) unsaved = { position, tally: { ...tally }, waiting: waiting.mark() };
    if (performance.now() - savedAtMs >= SAVE_EVERY_MS) await save();
  }

  async function sendAll(): Promise<void> {
    let unannounced = start;
    for await (const chunk of source.read(start?.position)) {
      if (unannounced)
        job.notify(`Resuming after the ${count(totalOf(tally) + waiting.count)} records of an earlier run.`);
      unannounced = undefined;
      const wanted = chunk.entries.filter(
        ({ message }) => message instanceof HubError || includesFid(fids, message.data.fid),
      );
      const batches = intoBatches(wanted);
      for (const batch of batches) {
        await sender.add(batch, async (rejections) => {
          record(batch, rejections);
          if (batch === batches.at(-1)) await endChunk(chunk, chunk.entries.length - wanted.length);
        });
      }
    }
  }

  try {
    // If the source fails, the batches that were already read are still completed.
    const damage = await sendAll()
      .finally(() => sender.finish())
      .catch((error) => (error instanceof SourceDamagedError ? error : Promise.reject(error)));
    await retryWaiting(waiting, enabled, target.send, settle);
    if (damage) throw damage;
    bookmark.clear();
    return { tally, earlier: start?.tally };
  } catch (failure) {
    // A damaged source never completes, so its bookmark would keep later runs from retrying rejected messages.
    if (failure instanceof SourceDamagedError && tally.refused + waiting.count > 0) bookmark.clear();
    else await save().catch(() => {});
    return { tally, earlier: start?.tally, failure };
  } finally {
    waiting.close();
    meter.end();
  }
}

/** Resumes from the bookmark, unless the source or the hub has changed since it was saved. */
export async function runImport(job: ImportJob): Promise<ImportResult> {
  const [start, waiting] = [await job.bookmark.load(), job.bookmark.newWaiting()];
  if (start?.waiting && !(await waiting.restore(start.waiting))) {
    waiting.close();
    job.notify("The messages that an earlier run set aside are lost, so this one starts from the beginning.");
    return importFrom(job, job.bookmark.newWaiting(), undefined);
  }
  const result = await importFrom(job, waiting, start);
  if (!(result.failure instanceof SourceChangedError)) return result;
  job.bookmark.clear();
  const change = "begins like that of an unfinished import, but is not what that one read";
  if (!job.source.canRewind)
    throw new SetupError(
      `the input ${change}, and nothing was imported: run this again, and it starts from the beginning`,
    );
  job.notify(`The file ${change}, so it is read from its start.`);
  return importFrom(job, job.bookmark.newWaiting(), undefined);
}
