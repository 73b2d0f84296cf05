// Which fids are mirrored, and how the copy of each stands. That is stored, so work that was cut short goes on.
import { type FidList, includesFid, MAX_FID } from "@lyman/protocol";
import type { Change, Copy, Effect } from "@lyman/storage";

const STATES_PER_COMMIT = 4096;

/** The numbers are part of the data format. */
export enum CopyState {
  /** The stream keeps it current. */
  Copied = 0,
  /** It must be compared with the upstream. */
  Due = 1,
  /** Copied, but to be looked at again: a reorg may undo a chain event, or a node that lags may have been read. */
  Unconfirmed = 2,
  /** It is no longer wanted, and the stream passes it over. */
  Leaving = 3,
  /** Due, although the stream has missed none of its events. */
  Refresh = 4,
  /** Due, and the upstream may have lost some of its records. */
  Suspect = 5,
  /** The upstream lacks some of its records, with no evidence of a deletion. They are kept, and compared again later. */
  Disputed = 6,
}

/** The states under which the tracked lists fids. */
type IndexedState = CopyState.Due | CopyState.Unconfirmed | CopyState.Leaving | CopyState.Disputed;

const indexedAs = (state: CopyState | undefined): CopyState | undefined =>
  state === CopyState.Refresh || state === CopyState.Suspect ? CopyState.Due : state;

export const isInDispute = (state: CopyState | undefined): boolean =>
  state === CopyState.Suspect || state === CopyState.Disputed;

/** The state of an fid that becomes due. It never forgets a doubt about the upstream that the present one holds. */
export function dueAs(wanted: CopyState, present: CopyState | undefined): CopyState {
  if (isInDispute(present)) return CopyState.Suspect;
  return wanted === CopyState.Refresh && present === CopyState.Due ? present : wanted;
}

export interface Selection {
  /** By default all. */
  fids?: FidList;
  /** Also those whom they follow. */
  withFollowed?: boolean;
}

export type StateChange = Extract<Change, { kind: "standing" }>;

export const setState = (fid: number, state: CopyState | undefined): StateChange => ({ kind: "standing", fid, standing: state });

export class TrackedFids {
  readonly selection: Selection;
  readonly #copy: Copy;
  readonly #states = new Map<number, CopyState>();
  readonly #fidsByState = new Map<CopyState | undefined, Set<number>>(
    [CopyState.Due, CopyState.Unconfirmed, CopyState.Leaving, CopyState.Disputed].map((each) => [each, new Set()]),
  );
  /** Unlike the queue of that name, it keeps an fid while that is compared again. */
  readonly #disputed = new Set<number>();
  /** Whom a listed fid has followed or unfollowed since the last review. */
  readonly #toReview = new Set<number>();

  constructor(copy: Copy, selection: Selection) {
    this.#copy = copy;
    this.selection = selection;
    for (const [fid, state] of copy.standings()) this.#remember(setState(fid, state));
  }

  get size(): number {
    return this.#states.size - this.all(CopyState.Leaving).size;
  }

  get disputedCount(): number {
    return this.#disputed.size;
  }

  get isReviewDue(): boolean {
    return this.#toReview.size > 0;
  }

  stateOf(fid: number): CopyState | undefined {
    return this.#states.get(fid);
  }

  all(state: IndexedState): ReadonlySet<number> {
    return this.#fidsByState.get(state) as Set<number>;
  }

  /** Whether the stream's events about it count. */
  includes(fid: number): boolean {
    return this.#isListed(fid) || this.#isTracked(fid);
  }

  /** Every write goes through here, so that what is in memory follows the commit. */
  async commit(changes: readonly Change[]): Promise<Effect[]> {
    const effects = await this.#copy.apply(changes);
    for (const change of changes) if (change.kind === "standing") this.#remember(change);
    if (!this.selection.withFollowed) return effects;
    for (const { data } of effects.flatMap((effect) =>
      "went" in effect ? effect.went.concat(effect.came ?? []) : [],
    )) {
      if (data.linkBody?.targetFid && this.#isListed(data.fid)) this.#toReview.add(data.linkBody.targetFid);
    }
    return effects;
  }

  /** Takes on those that are wanted and lets go of those that are not, among these and any whose followers have changed. */
  async review(fids: Iterable<number> = []): Promise<void> {
    for (const fid of fids) this.#toReview.add(fid);
    const stateChanges = [...this.#toReview].flatMap((fid) => {
      const isTracked = this.#isTracked(fid);
      return this.#isWanted(fid) === isTracked ? [] : setState(fid, isTracked ? CopyState.Leaving : CopyState.Due);
    });
    await this.#commitMany(stateChanges);
    this.#toReview.clear();
  }

  /** For a start, because the list may have changed, and a crash may have come before a review. */
  async reviewAll(): Promise<void> {
    const held = [...this.#states.keys()];
    const followers = this.selection.withFollowed ? held.filter((fid) => this.#isListed(fid)) : [];
    for (const follower of followers) for (const fid of this.#copy.followedBy(follower)) this.#toReview.add(fid);
    await this.review(held);
  }

  makeAllDue(wanted: CopyState.Due | CopyState.Suspect): Promise<void> {
    const kept = [...this.#states].filter(([, each]) => each !== CopyState.Leaving);
    return this.#commitMany(kept.map(([fid, present]) => setState(fid, dueAs(wanted, present))));
  }

  makeDisputedDue(): Promise<void> {
    return this.#commitMany(Array.from(this.all(CopyState.Disputed), (fid) => setState(fid, CopyState.Suspect)));
  }

  async #commitMany(stateChanges: StateChange[]): Promise<void> {
    while (stateChanges.length > 0) await this.commit(stateChanges.splice(0, STATES_PER_COMMIT));
  }

  #isTracked(fid: number): boolean {
    return this.#states.has(fid) && this.#states.get(fid) !== CopyState.Leaving;
  }

  #isListed(fid: number): boolean {
    return fid <= MAX_FID && includesFid(this.selection.fids, fid);
  }

  #isWanted(fid: number): boolean {
    if (this.#isListed(fid)) return true;
    const mayBeFollowed = !!this.selection.withFollowed && fid > 0 && fid <= MAX_FID;
    return mayBeFollowed && this.#copy.hasFollower(fid, (follower) => this.#isListed(follower));
  }

  #remember({ fid, standing: state }: StateChange): void {
    this.#fidsByState.get(indexedAs(this.#states.get(fid)))?.delete(fid);
    this.#fidsByState.get(indexedAs(state))?.add(fid);
    if (state === CopyState.Disputed) this.#disputed.add(fid);
    else if (state !== CopyState.Suspect) this.#disputed.delete(fid);
    if (state === undefined) this.#states.delete(fid);
    else this.#states.set(fid, state);
  }
}
