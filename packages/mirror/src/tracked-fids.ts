// Which fids are mirrored, and how the copy of each stands. That is stored, so work that was cut short goes on.
import { type FidList, includesFid, MAX_FID } from "@lyman/protocol";
import type { Change, Copy, Effect } from "@lyman/storage";

const NOTES_PER_COMMIT = 4096;

/** The numbers are part of the data format. */
export enum Standing {
  /** The stream keeps it current. */
  Copied = 0,
  /** It must be compared with the upstream. */
  Due = 1,
  /** Copied, but to be looked at again: a reorg may undo a chain event, or a node that lags may have been read. */
  Unsettled = 2,
  /** It is no longer wanted, and the stream passes it over. */
  Leaving = 3,
  /** Due, although the stream has missed none of its events. */
  Refresh = 4,
  /** Due, and the upstream may have lost some of its records. */
  Suspect = 5,
  /** The upstream lacks some of its records, with no evidence of a deletion. They are kept, and compared again later. */
  Disputed = 6,
}

/** The standings under which the roster lists fids. */
type Queue = Standing.Due | Standing.Unsettled | Standing.Leaving | Standing.Disputed;

const queueOf = (standing: Standing | undefined): Standing | undefined =>
  standing === Standing.Refresh || standing === Standing.Suspect ? Standing.Due : standing;

export const isInDispute = (standing: Standing | undefined): boolean =>
  standing === Standing.Suspect || standing === Standing.Disputed;

/** The standing of an fid that becomes due. It never forgets a doubt about the upstream that the present one holds. */
export function dueAs(wanted: Standing, present: Standing | undefined): Standing {
  if (isInDispute(present)) return Standing.Suspect;
  return wanted === Standing.Refresh && present === Standing.Due ? present : wanted;
}

export interface Selection {
  /** By default all. */
  fids?: FidList;
  /** Also those whom they follow. */
  withFollowed?: boolean;
}

export type Note = Extract<Change, { kind: "standing" }>;

export const note = (fid: number, standing: Standing | undefined): Note => ({ kind: "standing", fid, standing });

export class TrackedFids {
  readonly selection: Selection;
  readonly #copy: Copy;
  readonly #standings = new Map<number, Standing>();
  readonly #fidsThatAre = new Map<Standing | undefined, Set<number>>(
    [Standing.Due, Standing.Unsettled, Standing.Leaving, Standing.Disputed].map((each) => [each, new Set()]),
  );
  /** Unlike the queue of that name, it keeps an fid while that is compared again. */
  readonly #disputed = new Set<number>();
  /** Whom a listed fid has followed or unfollowed since the last review. */
  readonly #inQuestion = new Set<number>();

  constructor(copy: Copy, selection: Selection) {
    this.#copy = copy;
    this.selection = selection;
    for (const [fid, standing] of copy.standings()) this.#remember(note(fid, standing));
  }

  get size(): number {
    return this.#standings.size - this.all(Standing.Leaving).size;
  }

  get disputedCount(): number {
    return this.#disputed.size;
  }

  get isReviewDue(): boolean {
    return this.#inQuestion.size > 0;
  }

  standingOf(fid: number): Standing | undefined {
    return this.#standings.get(fid);
  }

  all(standing: Queue): ReadonlySet<number> {
    return this.#fidsThatAre.get(standing) as Set<number>;
  }

  /** Whether the stream's events about it count. */
  includes(fid: number): boolean {
    return this.#isListed(fid) || this.#isOnRoster(fid);
  }

  /** Every write goes through here, so that what is in memory follows the commit. */
  async commit(changes: readonly Change[]): Promise<Effect[]> {
    const effects = await this.#copy.apply(changes);
    for (const change of changes) if (change.kind === "standing") this.#remember(change);
    if (!this.selection.withFollowed) return effects;
    for (const { data } of effects.flatMap((effect) =>
      "went" in effect ? effect.went.concat(effect.came ?? []) : [],
    )) {
      if (data.linkBody?.targetFid && this.#isListed(data.fid)) this.#inQuestion.add(data.linkBody.targetFid);
    }
    return effects;
  }

  /** Takes on those that are wanted and lets go of those that are not, among these and any whose followers have changed. */
  async review(fids: Iterable<number> = []): Promise<void> {
    for (const fid of fids) this.#inQuestion.add(fid);
    const notes = [...this.#inQuestion].flatMap((fid) => {
      const isOnRoster = this.#isOnRoster(fid);
      return this.#isWanted(fid) === isOnRoster ? [] : note(fid, isOnRoster ? Standing.Leaving : Standing.Due);
    });
    await this.#commitMany(notes);
    this.#inQuestion.clear();
  }

  /** For a start, because the list may have changed, and a crash may have come before a review. */
  async reviewAll(): Promise<void> {
    const held = [...this.#standings.keys()];
    const followers = this.selection.withFollowed ? held.filter((fid) => this.#isListed(fid)) : [];
    for (const follower of followers) for (const fid of this.#copy.followedBy(follower)) this.#inQuestion.add(fid);
    await this.review(held);
  }

  makeAllDue(wanted: Standing.Due | Standing.Suspect): Promise<void> {
    const kept = [...this.#standings].filter(([, each]) => each !== Standing.Leaving);
    return this.#commitMany(kept.map(([fid, present]) => note(fid, dueAs(wanted, present))));
  }

  makeDisputedDue(): Promise<void> {
    return this.#commitMany(Array.from(this.all(Standing.Disputed), (fid) => note(fid, Standing.Suspect)));
  }

  async #commitMany(notes: Note[]): Promise<void> {
    while (notes.length > 0) await this.commit(notes.splice(0, NOTES_PER_COMMIT));
  }

  #isOnRoster(fid: number): boolean {
    return this.#standings.has(fid) && this.#standings.get(fid) !== Standing.Leaving;
  }

  #isListed(fid: number): boolean {
    return fid <= MAX_FID && includesFid(this.selection.fids, fid);
  }

  #isWanted(fid: number): boolean {
    if (this.#isListed(fid)) return true;
    const mayBeFollowed = !!this.selection.withFollowed && fid > 0 && fid <= MAX_FID;
    return mayBeFollowed && this.#copy.hasFollower(fid, (follower) => this.#isListed(follower));
  }

  #remember({ fid, standing }: Note): void {
    this.#fidsThatAre.get(queueOf(this.#standings.get(fid)))?.delete(fid);
    this.#fidsThatAre.get(queueOf(standing))?.add(fid);
    if (standing === Standing.Disputed) this.#disputed.add(fid);
    else if (standing !== Standing.Suspect) this.#disputed.delete(fid);
    if (standing === undefined) this.#standings.delete(fid);
    else this.#standings.set(fid, standing);
  }
}
