// Which fids are mirrored, and the state of each one's copy. States are stored, so interrupted work resumes.
import { type FidList, includesFid, MAX_FID } from "@lyman/protocol";
import type { Change, Copy, Effect } from "@lyman/storage";

const STATES_PER_COMMIT = 4096;

/** The numbers are part of the data format. */
export enum CopyState {
  /** The copy is complete, and the event stream keeps it current. */
  Copied = 0,
  /** The fid must be compared with the upstream. */
  Due = 1,
  /** Copied, but needs a recheck: a reorg may undo a chain event, or the node that was read may have been lagging. */
  Unconfirmed = 2,
  /** The fid is no longer wanted. Its events are skipped, and its records will be deleted. */
  Leaving = 3,
  /** Like Due, but the stream has missed none of the fid's events, so fewer kinds of record can be stale. */
  Refresh = 4,
  /** Like Due, but the upstream may have lost some of the fid's records. */
  Suspect = 5,
  /** The upstream lacks some records, with no evidence of a deletion. They are kept, and compared again later. */
  Disputed = 6,
}

/** The states by which fids can be listed. Refresh and Suspect are listed under Due. */
type IndexedState = CopyState.Due | CopyState.Unconfirmed | CopyState.Leaving | CopyState.Disputed;

const indexedAs = (state: CopyState | undefined): CopyState | undefined =>
  state === CopyState.Refresh || state === CopyState.Suspect ? CopyState.Due : state;

export const isInDispute = (state: CopyState | undefined): boolean =>
  state === CopyState.Suspect || state === CopyState.Disputed;

/** Returns the state of an fid that becomes due. Suspect and Disputed give Suspect; Refresh never replaces Due. */
export function dueAs(wanted: CopyState, present: CopyState | undefined): CopyState {
  if (isInDispute(present)) return CopyState.Suspect;
  return wanted === CopyState.Refresh && present === CopyState.Due ? present : wanted;
}

export interface Selection {
  /** The fids to mirror. By default, all. */
  fids?: FidList;
  /** Whether to also mirror the fids that those in `fids` follow. */
  withFollowed?: boolean;
}

type StateChange = Extract<Change, { kind: "copyState" }>;

export const setState = (fid: number, state: CopyState | undefined): StateChange => ({
  kind: "copyState",
  fid,
  copyState: state,
});

export class TrackedFids {
  readonly selection: Selection;
  readonly #copy: Copy;
  readonly #states = new Map<number, CopyState>();
  readonly #fidsByState = new Map<CopyState | undefined, Set<number>>(
    [CopyState.Due, CopyState.Unconfirmed, CopyState.Leaving, CopyState.Disputed].map((each) => [each, new Set()]),
  );
  /** The Disputed fids, including any that are Suspect for the moment because they are being compared again. */
  readonly #disputed = new Set<number>();
  /** Fids whose tracking may have to change, such as those that a listed fid has just followed or unfollowed. */
  readonly #toReview = new Set<number>();

  constructor(copy: Copy, selection: Selection) {
    this.#copy = copy;
    this.selection = selection;
    for (const [fid, state] of copy.copyStates()) this.#remember(setState(fid, state));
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

  fids(): Iterable<number> {
    return this.#states.keys();
  }

  stateOf(fid: number): CopyState | undefined {
    return this.#states.get(fid);
  }

  all(state: IndexedState): ReadonlySet<number> {
    return this.#fidsByState.get(state) as Set<number>;
  }

  /** Whether the stream's events about the fid are applied. */
  includes(fid: number): boolean {
    return this.#isListed(fid) || this.#isTracked(fid);
  }

  /** All writes to the copy go through this method, so that the states in memory match the committed states. */
  async commit(changes: readonly Change[]): Promise<Effect[]> {
    const effects = await this.#copy.apply(changes);
    for (const change of changes) if (change.kind === "copyState") this.#remember(change);
    if (!this.selection.withFollowed) return effects;
    const changed = effects.flatMap((effect) => ("deleted" in effect ? effect.deleted.concat(effect.added ?? []) : []));
    for (const { data } of changed) {
      if (data.linkBody?.targetFid && this.#isListed(data.fid)) this.#toReview.add(data.linkBody.targetFid);
    }
    return effects;
  }

  /** Starts or stops tracking fids to match the selection. Covers the given fids and any whose followers changed. */
  async review(fids: Iterable<number> = []): Promise<void> {
    for (const fid of fids) this.#toReview.add(fid);
    const stateChanges = [...this.#toReview].flatMap((fid) => {
      const isTracked = this.#isTracked(fid);
      return this.#isWanted(fid) === isTracked ? [] : setState(fid, isTracked ? CopyState.Leaving : CopyState.Due);
    });
    await this.#commitMany(stateChanges);
    this.#toReview.clear();
  }

  /** Reviews every fid at start-up, because the selection may have changed, or a crash may have cut off a review. */
  async reviewAll(): Promise<void> {
    const held = [...this.#states.keys()];
    const followers = this.selection.withFollowed ? held.filter((fid) => this.#isListed(fid)) : [];
    for (const follower of followers) for (const fid of this.#copy.followedBy(follower)) this.#toReview.add(fid);
    await this.review(held);
  }

  makeAllDue(wanted: CopyState.Due | CopyState.Suspect | CopyState.Refresh): Promise<void> {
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

  #remember({ fid, copyState: state }: StateChange): void {
    this.#fidsByState.get(indexedAs(this.#states.get(fid)))?.delete(fid);
    this.#fidsByState.get(indexedAs(state))?.add(fid);
    if (state === CopyState.Disputed) this.#disputed.add(fid);
    else if (state !== CopyState.Suspect) this.#disputed.delete(fid);
    if (state === undefined) this.#states.delete(fid);
    else this.#states.set(fid, state);
  }
}
