// Makes the tables equal to the hub, deletions included. The stream later applies what changed during the backfill.
import { MAX_FID } from "@lyman/protocol";
import { type Chunk, chunksOf, type MessagePage, messagePages, readIdentities } from "./hub-reader.ts";
import type { Run } from "./run.ts";

async function* inBatches<Rows>(
  pages: AsyncIterable<MessagePage<Rows>>,
  minBytes = 0,
): AsyncGenerator<MessagePage<Rows>> {
  let batch: MessagePage<Rows> | undefined;
  for await (const page of pages) {
    batch = {
      ...page,
      bytes: (batch?.bytes ?? 0) + page.bytes,
      messages: [...(batch?.messages ?? []), ...page.messages],
    };
    if (batch.bytes < minBytes) continue;
    yield batch;
    batch = undefined;
  }
  if (batch) yield batch;
}

async function backfillChunk<Rows>(
  { target, hub, position, progress, deletions, signal }: Run<Rows>,
  { fids, scope, through }: Chunk,
): Promise<void> {
  const identities = await readIdentities(hub, fids);
  await deletions.inBackfill((tx) => target.writeIdentities(tx, identities, scope));

  const hadRows = await target.hasMessages(scope);
  if (hadRows) await target.clearSeen();
  const pages = messagePages(hub, fids, target.rowsOf, signal);
  for await (const { messages, lastFid } of inBatches(pages, target.backfillBatchBytes)) {
    const changes = messages.map((rows) => ({ rows }));
    await target.transaction(async (tx) => {
      if (hadRows) await target.recordSeen(tx, messages);
      await target.writeChanges(tx, changes);
    });
    progress.noteBackfilled(messages.length, lastFid);
  }

  position.backfilledThrough = through === MAX_FID ? null : through;
  await deletions.inBackfill(async (tx) => {
    await target.savePosition(tx, position);
    return hadRows ? target.deleteUnseen(tx, scope) : {};
  });
}

export async function backfill<Rows>(run: Run<Rows>, after: number): Promise<void> {
  const { hub, selection, progress, signal } = run;
  const [highest = 0] = (await hub.client.getFids({ pageSize: 1, reverse: true })).fids;
  await progress.duringBackfill(after, Math.min(highest, selection.fids?.at(-1)?.last ?? highest), async () => {
    for await (const chunk of chunksOf(hub, selection, after, signal)) await backfillChunk(run, chunk);
  });
}
