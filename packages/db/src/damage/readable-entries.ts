// Reads what survives in a damaged database's SST files and logs. It needs no MANIFEST, and changes no file.
import { mkdirSync, rmSync } from "node:fs";
import { loadBinding } from "../binding.ts";
import { dataFilesIn, isLog } from "../folder/files.ts";
import type { Entry } from "../types.ts";
import { COMMIT_COUNT_KEY, decodeCommitCount, readAcknowledged } from "./commit-count.ts";
import { damageIn, type FileDamage } from "./errors.ts";
import { inspectFolder } from "./inspect.ts";
import { ALL_KEYS, type KeyRange, scan } from "./scan.ts";
import { TableViews } from "./table-view.ts";
import { readCommits, type Write, writesIn } from "./wal.ts";

const WRITES_PER_BATCH = 1024;

type OnDamage = (damage: FileDamage) => void;

/** Opens one SST file on its own, because one corrupt footer or index would keep a view of all files from opening. */
function canOpen(views: TableViews, table: string, onDamage: OnDamage): boolean {
  try {
    views.open([table]).close();
    return true;
  } catch (error) {
    const damage = damageIn(error, table);
    if (!damage) throw error;
    onDamage(damage);
    return false;
  }
}

async function* readTables(
  views: TableViews,
  tables: readonly string[],
  range: KeyRange,
  onDamage: OnDamage,
): AsyncGenerator<Entry[]> {
  const view = views.open(tables);
  try {
    for await (const { entries, gap } of scan(view, range)) {
      yield entries;
      if (!gap) continue;
      onDamage(gap);
      // A corrupt block in one SST file hides its key range in all files, so reread the range without that file.
      const others = tables.filter((table) => table !== gap.file);
      if (others.length < tables.length) yield* readTables(views, others, gap, onDamage);
    }
  } finally {
    view.close();
  }
}

/** What `readableEntries` could not read. It is complete only after the last batch has been yielded. */
export class Losses {
  /** The number of acknowledged commits that are in no readable file. */
  commits = 0;
  readonly #byFile = new Map<string, FileDamage>();

  /** The first damage found in each file. */
  get files(): FileDamage[] {
    return [...this.#byFile.values()];
  }

  readonly add: OnDamage = ({ file, reason }) => {
    if (!this.#byFile.has(file)) this.#byFile.set(file, { file, reason });
  };
}

/**
 * Yields each key once, in batches. If the latest write to a key is lost, an older value may appear, even if the key
 * had been deleted. The caller must hold the folder's lock.
 * @param scratch The path for a temporary folder, which this function creates and deletes.
 */
export async function* readableEntries(path: string, scratch: string, losses: Losses): AsyncGenerator<Entry[]> {
  const binding = await loadBinding();
  for (const damage of inspectFolder(binding, path)) losses.add(damage);
  const files = dataFilesIn(path);
  const logged = new Map<string, Write>();
  const loggedCommits: number[] = [];
  for (const commit of readCommits(path, files.filter(isLog), losses.add)) {
    for (const write of writesIn(commit)) {
      if (write.key.equals(COMMIT_COUNT_KEY)) loggedCommits.push(decodeCommitCount(write.value));
      else logged.set(write.key.toString("latin1"), write);
    }
  }

  let flushedCommits = 0;
  mkdirSync(scratch, { recursive: true });
  try {
    const views = new TableViews(binding, path, scratch);
    const tables = files.filter((name) => name.endsWith(".sst") && canOpen(views, name, losses.add));
    for await (const entries of readTables(views, tables, ALL_KEYS, losses.add)) {
      if (entries[0]?.key.equals(COMMIT_COUNT_KEY)) flushedCommits = decodeCommitCount(entries.shift()?.value);
      yield entries.filter(({ key }) => !logged.has(key.toString("latin1")));
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  const puts = [...logged.values()].filter((write): write is Entry => !!write.value);
  for (let start = 0; start < puts.length; start += WRITES_PER_BATCH) yield puts.slice(start, start + WRITES_PER_BATCH);

  const acknowledged = readAcknowledged(path)?.commits ?? 0;
  const recovered = loggedCommits.filter((number) => number > flushedCommits && number <= acknowledged);
  losses.commits = Math.max(0, acknowledged - flushedCommits - recovered.length);
}
