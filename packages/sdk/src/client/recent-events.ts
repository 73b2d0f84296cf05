import { EVENT_IDS_PER_MS, encode, hash160, OpaqueHubEvent } from "@lyman/protocol";

/** About 5 MB. */
const MAX_EVENTS = 50_000;

/** The same change has the same fingerprint in every hub's log, since only its id and its time differ. */
function fingerprintOf(event: Buffer): string {
  return hash160(encode(OpaqueHubEvent, { ...OpaqueHubEvent.decode(event), id: 0, timestamp: 0 })).toString("latin1");
}

/** Remembers what a subscription has yielded of late, so that it can skip those events when it rewinds in another log. */
export class RecentEvents {
  readonly #keptIds: number;
  /** Fingerprint → event id. */
  #seen = new Map<string, number>();
  #older = new Map<string, number>();
  /** The events of earlier logs that the present one has not repeated yet. */
  #expected = new Set<string>();
  /** Past this id, the same change is taken to have happened again. */
  #expectedUntilId = 0;

  constructor(keptMs: number) {
    this.#keptIds = keptMs * EVENT_IDS_PER_MS;
  }

  /** An event is skipped only once in a log, because a message can be revoked and then merged again. */
  isRepeat(event: Buffer, id: number): boolean {
    if (this.#keptIds === 0) return false;
    const fingerprint = fingerprintOf(event);
    const [firstId = id] = this.#seen.values();
    if (this.#seen.size >= MAX_EVENTS / 2 || id - firstId > this.#keptIds)
      [this.#older, this.#seen] = [this.#seen, new Map()];
    this.#seen.set(fingerprint, id);
    if (id > this.#expectedUntilId) this.#expected.clear();
    return this.#expected.delete(fingerprint);
  }

  /** @param fromId Where the new log is read from. It will not repeat the events before that. */
  changeLog(fromId: number): void {
    const ahead = [...this.#older, ...this.#seen].flatMap(([fingerprint, id]) => (id >= fromId ? fingerprint : []));
    this.#expected = new Set([...this.#expected, ...ahead].slice(-MAX_EVENTS));
    // The rewind went back by one period, and the new log may lag the old one by another.
    this.#expectedUntilId = fromId + 2 * this.#keptIds;
  }
}
