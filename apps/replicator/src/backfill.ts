// Makes the tables equal to the hub, deletions included. The stream later applies what changed during the backfill.
import { MAX_FID } from "@lyman/protocol";
import { type Db, rowsOf } from "@lyman/sql/session";
import { sql } from "kysely";
import { type Chunk, chunksOf, messagePages, readIdentities } from "./hub-reader.ts";
import { savePosition } from "./position.ts";
import type { Deleted } from "./rows/deletions.ts";
import { clearSeen, recordSeen, unseen } from "./rows/seen.ts";
import type { Scope } from "./rows/selection.ts";
import { DERIVED_TABLES } from "./rows/tables.ts";
import { lockCasts, writeIdentities, writeMessages } from "./rows/write.ts";
import type { Run } from "./run.ts";

/**
 * Sets `deleted_at` on the rows that the hub did not list. `pruned_at` and `revoked_at` are not used, because the hub's
 * lists do not say why a message is gone.
 */
async function markUnseenDeleted(tx: Db, scope: Scope): Promise<Deleted> {
  const deleted: Deleted = {};
  for (const table of ["messages", ...DERIVED_TABLES] as const) {
    if (table === "casts") await lockCasts(tx);
    const update = sql`update ${sql.table(table)} set deleted_at = now(), updated_at = now() where ${unseen(table, scope)}`;
    deleted[table] = Number((await update.execute(tx)).numAffectedRows);
  }
  return deleted;
}

async function backfillChunk(
  { session, hub, position, progress, deletions, signal }: Run,
  { fids, scope, through }: Chunk,
): Promise<void> {
  const identities = await readIdentities(hub, fids);
  await deletions.inBackfill(session, (tx) => writeIdentities(tx, identities, scope));

  const hadRows = (await rowsOf(session, sql`select from messages where ${scope} limit 1`)).length > 0;
  if (hadRows) await clearSeen(session);
  for await (const messages of messagePages(hub, fids, signal)) {
    await session.transaction().execute(async (tx) => {
      if (hadRows) await recordSeen(tx, messages);
      await writeMessages(tx, messages);
    });
    progress.noteBackfilled(messages.length, Number(messages.at(-1)?.message.fid));
  }

  position.backfilled_through = through === MAX_FID ? null : through;
  await deletions.inBackfill(session, async (tx) => {
    await savePosition(tx, position);
    return hadRows ? markUnseenDeleted(tx, scope) : {};
  });
}

export async function backfill(run: Run, after: number): Promise<void> {
  const { hub, selection, progress, signal } = run;
  const [highest = 0] = (await hub.client.getFids({ pageSize: 1, reverse: true })).fids;
  await progress.duringBackfill(after, Math.min(highest, selection.fids?.at(-1)?.last ?? highest), async () => {
    for await (const chunk of chunksOf(hub, selection, after, signal)) await backfillChunk(run, chunk);
  });
}
