import type { Activity } from "../page-types.ts";

const MAX_ENTRIES = 200;

/** The latest things that apps' servers did, for the host's panel. */
export class ActivityLog {
  readonly #entries: Activity[] = [];
  #lastId = 0;

  add(entry: Omit<Activity, "id">): void {
    if (this.#entries.push({ ...entry, id: ++this.#lastId }) > MAX_ENTRIES) this.#entries.shift();
  }

  /** Without `afterId`, returns only where the log stands. An entry without an origin concerns every app. */
  read(fid: number, origin: string, afterId = this.#lastId): { entries: Activity[]; lastId: number } {
    const isWanted = (entry: Activity): boolean =>
      entry.id > afterId && (!entry.origin || (entry.origin === origin && entry.fid === fid));
    return { entries: this.#entries.filter(isWanted), lastId: this.#lastId };
  }
}
