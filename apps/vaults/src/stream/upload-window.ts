// Uploads one window of one table: its changes, or a snapshot if the vault may have missed some.
import { type Hex, type Logger, UnavailableError, unixSeconds } from "@lyman/common";
import { retryOutages } from "@lyman/sql/retry-outages";
import type { Db } from "@lyman/sql/session";
import type { Provider } from "../client.ts";
import { addressOf, cidOf, signFile } from "../seal.ts";
import { requireSnapshot, watchTable } from "./change-log.ts";
import { explainMismatch, loadLastUpload, newestVersion, saveLastUpload, type Upload } from "./continuity.ts";
import { describeTable } from "./table.ts";
import { exportWindow } from "./window.ts";

/** A window's transaction blocks vacuuming, so the window restarts if the provider is down for this long. */
export const PROVIDER_TIMEOUT_MS = 60_000;

const TABLE_CHANGED =
  "the table's columns or triggers have changed, as after a restore from a dump or a detach, or a snapshot was interrupted";

interface Uploader {
  provider: Provider;
  privateKey: Hex;
  logger: Logger;
  signal: AbortSignal;
}

interface VaultFile {
  vault: string;
  filename: string;
  bytes: Uint8Array;
}

/**
 * Uploads a file, then checks that the provider lists the file right after `previous`. The check detects a provider
 * that was restored from a backup during the window.
 */
async function append(
  { provider, privateKey, logger, signal }: Uploader,
  { vault, filename, bytes }: VaultFile,
  previous: Upload | undefined,
): Promise<Upload> {
  // The provider sorts files by timestamp, so the timestamp must not decrease even if our clock is set back.
  const timestamp = Math.max(unixSeconds(Date.now()), previous?.timestamp ?? 0);
  const seal = { vault, filename, timestamp, signature: await signFile(bytes, privateKey) };
  const retrying = <T>(call: () => Promise<T>): Promise<T> => retryOutages(logger, signal, call, PROVIDER_TIMEOUT_MS);
  await retrying(() => provider.upload(bytes, seal));
  const cid = cidOf(bytes).toString();
  const [newest, second] = await retrying(() => provider.events(vault, { limit: 2 }));
  if (newest?.cid !== cid || second?.cid !== previous?.cid)
    throw new UnavailableError(`the vault ${vault}`, "the provider's list of files changed during an upload");
  return { cid, timestamp };
}

/** @param openedAt When the window began, in Unix milliseconds. It only names the files. */
export async function uploadWindow(
  uploader: Uploader,
  session: Db,
  [vault, tableName]: readonly [vault: string, table: string],
  openedAt: number,
): Promise<void> {
  const { provider, privateKey, logger } = uploader;
  const table = await describeTable(session, tableName);
  const { id: stream, isSnapshotDue } = await watchTable(session, vault, table);
  const recorded = await loadLastUpload(session, vault);
  let [newest]: (Upload | undefined)[] = await provider.events(vault, { limit: 1 });

  const mismatch = await explainMismatch(provider, vault, recorded, newest);
  const reason = mismatch ?? (recorded && isSnapshotDue ? TABLE_CHANGED : undefined);
  if (reason) logger.warn({ vault, reason }, "taking a new snapshot");
  if (reason || !newest) await requireSnapshot(session, stream);

  let part = 0n;
  const clearedChanges = await exportWindow(session, {
    table,
    stream,
    hasEarlierFiles: !!(recorded ?? newest),
    versionAbove: reason ? await newestVersion(provider, vault, addressOf(privateKey)) : 0,
    async take(tx, bytes, rows) {
      const filename = `${tableName}-${BigInt(openedAt) * 1_000_000n + part++}.db.parquet`;
      newest = await append(uploader, { vault, filename, bytes }, newest);
      await saveLastUpload(tx, vault, newest);
      logger.info({ vault, rows, bytes: bytes.length, cid: newest.cid }, "uploaded");
    },
  });
  if (clearedChanges > 0)
    logger.info({ vault, deleted: clearedChanges, reason: "the vault has their rows" }, "deleted change log entries");
}
