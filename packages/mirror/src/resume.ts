// Prepares a session: decides where each shard's stream resumes, and which fids to track.
import { createHash } from "node:crypto";
import { includesFid, MAX_FID } from "@lyman/protocol";
import type { Change, Cursor, Storage } from "@lyman/storage";
import type { Session } from "./session.ts";
import { CopyState } from "./tracked-fids.ts";

/** A selection up to this size is tracked as it is. For a larger one, it is cheaper to ask which fids exist. */
const MAX_FIDS_WITHOUT_LISTING = 10_000;
const FIDS_PER_PAGE = 1000;

const REASONS = {
  new: "the mirror is new",
  replaced: "the upstream is another one",
  trimmed: "the upstream no longer has the events since the last that was applied",
  diverged: "the upstream no longer has the events that were applied, so it was restored or emptied",
};

export const cursorOf = (shard: number): Cursor => `nextEventOfShard${shard}`;

export async function trackListed({ upstream, dialect, tracked }: Session): Promise<void> {
  const { fids: ranges = [{ first: 0, last: MAX_FID }] } = tracked.selection;
  const count = ranges.reduce((sum, { first, last }) => sum + last - first + 1, 0);
  if (count <= MAX_FIDS_WITHOUT_LISTING)
    return tracked.review(
      ranges.flatMap(({ first, last }) => Array.from({ length: last - first + 1 }, (_, index) => first + index)),
    );
  await tracked.review([0]);
  for (const shardId of dialect.heads.keys()) {
    for await (const { fids } of upstream.pages("getFids", { shardId, pageSize: FIDS_PER_PAGE }))
      await tracked.review(fids.filter((fid) => includesFid(ranges, fid)));
  }
}

/** If the streams cannot resume, marks all fids due, resets the cursors to the upstream's head and returns why. */
export async function initCursors(
  { dialect, tracked, commit, cursor }: Session,
  storage: Storage,
): Promise<string | undefined> {
  const fingerprint = createHash("sha256").update(dialect.identity).digest().readUIntBE(0, 6);
  async function whyNotResume(): Promise<keyof typeof REASONS | undefined> {
    const stored = storage.cursor("upstreamFingerprint");
    if (stored !== fingerprint) return stored === undefined ? "new" : "replaced";
    // Check every shard, because a lagging shard must fail the session before any cursor is reset.
    const gaps = await Promise.all(Array.from(dialect.heads.keys(), (shard) => dialect.gapAt(shard, cursor(shard))));
    return gaps.find(Boolean);
  }
  const reason = await whyNotResume();
  if (!reason) return undefined;
  await tracked.makeAllDue(reason === "trimmed" ? CopyState.Due : CopyState.Suspect);
  // The cursors commit last, so that after a crash the next start repeats this reset.
  const cursors: Change[] = [];
  for (const shard of dialect.heads.keys())
    cursors.push({ kind: "cursor", name: cursorOf(shard), value: await dialect.startOf(shard) });
  await commit([...cursors, { kind: "cursor", name: "upstreamFingerprint", value: fingerprint }]);
  return REASONS[reason];
}

/** Earlier releases stored no key nonces and missed Snapchain's key events, so their fids are compared once more. */
export async function initKeyNonces({ dialect, tracked, commit }: Session, storage: Storage): Promise<void> {
  if (!dialect.countsKeyNonces || storage.cursor("hasKeyNonces")) return;
  await tracked.makeAllDue(CopyState.Refresh);
  await commit([{ kind: "cursor", name: "hasKeyNonces", value: 1 }]);
}
