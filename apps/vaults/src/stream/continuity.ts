// A file of changes is valid only if it directly follows the last upload that the database recorded. If Postgres or the
// provider was restored from a backup, the vault's newest file differs from that upload, and a new snapshot is needed.
import { SetupError } from "@lyman/common";
import { type Db, loadState, saveState } from "@lyman/sql/session";
import { parquetReadObjects } from "hyparquet";
import type { Provider, VaultEvent } from "../client.ts";
import { retrieve } from "../retrieve.ts";
import { SCHEMA } from "./change-log.ts";

const EVENTS_PER_PAGE = 1000;
/** How many of a vault's newest files are tried, to find one that can be read. */
const MAX_FILES_TRIED = 10;

export type Upload = Pick<VaultEvent, "cid" | "timestamp">;

const stateName = (vault: string): string => `last upload to ${vault}`;

export function loadLastUpload(db: Db, vault: string): Promise<Upload | undefined> {
  return loadState(db, SCHEMA, stateName(vault));
}

export function saveLastUpload(tx: Db, vault: string, upload: Upload): Promise<void> {
  return saveState(tx, SCHEMA, stateName(vault), upload);
}

async function isListed(provider: Provider, vault: string, { cid, timestamp }: Upload): Promise<boolean> {
  const filter = { before: timestamp, after: timestamp, limit: EVENTS_PER_PAGE };
  for (let offset = 0; ; offset += EVENTS_PER_PAGE) {
    const events = await provider.events(vault, { ...filter, offset });
    if (events.some((event) => event.cid === cid)) return true;
    if (events.length < EVENTS_PER_PAGE) return false;
  }
}

/** Returns the likely cause if the vault's newest file is not the one that the database recorded. */
export async function explainMismatch(
  provider: Provider,
  vault: string,
  recorded: Upload | undefined,
  newest: Upload | undefined,
): Promise<string | undefined> {
  if (recorded?.cid === newest?.cid) return undefined;
  if (!recorded)
    return "the database has no record of the vault's files: it is another one, was restored from a backup, or was last streamed by an older version of Lyman";
  return (await isListed(provider, vault, recorded))
    ? "the vault is ahead of the database: Postgres was restored from a backup or failed over, or a window was interrupted after an upload"
    : "the provider lacks the last file that was uploaded: it was restored from a backup or emptied, or is another one";
}

/** Returns the file's `_version`, or undefined if the file is lost, damaged, or was not written by a streamer. */
async function versionOf(provider: Provider, cid: string, account: string): Promise<number | undefined> {
  const found = await retrieve(cid, provider, account).catch((error) =>
    error instanceof SetupError ? undefined : Promise.reject(error),
  );
  if (!found) return undefined;
  const file = new Uint8Array(found.bytes).buffer;
  const rows = await parquetReadObjects({ file, columns: ["_version"], rowEnd: 1 }).catch(() => []);
  const version = Number(rows[0]?._version);
  return Number.isSafeInteger(version) ? version : undefined;
}

/**
 * Returns the version of the vault's newest readable file, or 0. A new snapshot needs a higher version, but a restored
 * database has forgotten this version, and the database's clock may be behind it.
 */
export async function newestVersion(provider: Provider, vault: string, account: string): Promise<number> {
  for (const { cid } of await provider.events(vault, { limit: MAX_FILES_TRIED })) {
    const version = await versionOf(provider, cid, account);
    if (version !== undefined) return version;
  }
  return 0;
}
