import { messageOf, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol";

export const HUB_RECOVERY = "restore a backup with lyman restore, or copy what is readable with lyman db salvage";

export interface FileDamage {
  /** Within the database's folder. Empty if RocksDB did not say which file. */
  file: string;
  /** A sentence that names the file, and no path. */
  reason: string;
  /** How many acknowledged commits a start would drop, if that is known. */
  lostCommits?: number;
}

export function describeDamage({ reason, lostCommits }: FileDamage): string {
  if (!lostCommits) return reason;
  return `${reason}, so a start would lose ${lostCommits} acknowledged commit${lostCommits > 1 ? "s" : ""}`;
}

/** A database was not opened, because that would have lost data or hidden its loss. */
export class DamagedDatabaseError extends SetupError {
  readonly damage: readonly FileDamage[];

  /** @param recovery What the operator can do, as a command. */
  constructor(path: string, damage: readonly FileDamage[], recovery = HUB_RECOVERY) {
    const others = damage.length > 1 ? ` (${damage.length - 1} more found)` : "";
    const first = describeDamage(damage[0] as FileDamage);
    super(`the database in ${path} is damaged: ${first}${others}. No file was changed: ${recovery}`);
    this.damage = damage;
  }
}

/** A read of an open database met a corrupt file. */
export class CorruptReadError extends HubError {
  constructor({ reason }: FileDamage, recovery: string, cause: unknown) {
    super("unavailable.storage_failure", `the database is damaged: ${reason}. Stop, and ${recovery}`, { cause });
  }
}

const FILE_NAME = /\b(\d+\.(?:sst|blob|log)|(?:MANIFEST|OPTIONS)-\d+|CURRENT|IDENTITY)\b/;
/** These are the machine's limits or settings, and say nothing of a file's contents. */
const NO_DAMAGE = /Too many open files|Permission denied|Cannot allocate memory|No space left|Read-only file system/;

/**
 * The damage that an error of RocksDB's tells of, if any. The binding gives most errors no code, so this goes by the
 * names of RocksDB's status codes in the message.
 * @param suspect The file to name if the error names none.
 */
export function damageIn(error: unknown, suspect = ""): FileDamage | undefined {
  const message = messageOf(error);
  // RocksDB adds a guess that the MANIFEST is at fault to every error in opening, even to those of a table.
  const detail = /\b(?:Corruption|IO error): (.*?)( +The file .* may be corrupted\.)?$/s.exec(message)?.[1];
  if (detail === undefined || NO_DAMAGE.test(message)) return undefined;
  const file = FILE_NAME.exec(detail)?.[1] ?? suspect;
  const subject = file || (/blob/i.test(detail) ? "a .blob file" : "an .sst file");
  // RocksDB's first clause says what is wrong. The rest is paths and checksums, which clients must not see.
  const [what] = detail.split(/[:/\\]/);
  const where = /\boffset \d+/.exec(detail)?.[0];
  return { file, reason: `${subject} is corrupt (${[what?.trim(), where].filter(Boolean).join(" at ")})` };
}
