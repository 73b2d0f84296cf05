import { messageOf, SetupError } from "@lyman/common";
import { HubError } from "@lyman/protocol";

export const HUB_RECOVERY = "restore a backup with lyman restore, or copy what is readable with lyman db salvage";

export interface FileDamage {
  /** The file's name within the database's folder. Empty if RocksDB did not say which file. */
  file: string;
  /** A sentence that names the file. It has no path, because clients may see it. */
  reason: string;
  /** How many acknowledged commits a start would drop, if that is known. */
  lostCommits?: number;
}

export function describeDamage({ reason, lostCommits }: FileDamage): string {
  if (!lostCommits) return reason;
  return `${reason}, so a start would lose ${lostCommits} acknowledged commit${lostCommits > 1 ? "s" : ""}`;
}

/** Thrown if opening the database would lose data, or hide that data has been lost. */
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

/** Thrown when a read of an open database hits a corrupt file. */
export class CorruptReadError extends HubError {
  constructor({ reason }: FileDamage, recovery: string, cause: unknown) {
    super("unavailable.storage_failure", `the database is damaged: ${reason}. Stop, and ${recovery}`, { cause });
  }
}

const FILE_NAME = /\b(\d+\.(?:sst|blob|log)|(?:MANIFEST|OPTIONS)-\d+|CURRENT|IDENTITY)\b/;
/** These I/O errors come from the machine's limits or permissions, so they do not mean that a file is damaged. */
const NO_DAMAGE = /Too many open files|Permission denied|Cannot allocate memory|No space left|Read-only file system/;

/**
 * Returns the damage that a RocksDB error reports, if any. The binding gives most errors no code, so this looks for
 * RocksDB's status names in the message.
 * @param suspect The file to blame if the error names none.
 */
export function damageIn(error: unknown, suspect = ""): FileDamage | undefined {
  const message = messageOf(error);
  // RocksDB ends every open error by blaming the MANIFEST, even for a corrupt SST file, so drop that sentence.
  const detail = /\b(?:Corruption|IO error): (.*?)( +The file .* may be corrupted\.)?$/s.exec(message)?.[1];
  if (detail === undefined || NO_DAMAGE.test(message)) return undefined;
  const file = FILE_NAME.exec(detail)?.[1] ?? suspect;
  const subject = file || (/blob/i.test(detail) ? "a .blob file" : "an .sst file");
  // RocksDB's first clause says what is wrong. The rest is paths and checksums, which clients must not see.
  const [what] = detail.split(/[:/\\]/);
  const where = /\boffset \d+/.exec(detail)?.[0];
  return { file, reason: `${subject} is corrupt (${[what?.trim(), where].filter(Boolean).join(" at ")})` };
}
