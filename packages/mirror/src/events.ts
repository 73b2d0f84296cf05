// Translates an upstream's events into changes to the copy.
import {
  catchHubError,
  decode,
  HubError,
  isSelfRemoval,
  keyBodyOf,
  type MessageLocation,
  OnChainEvent,
  type OpaqueHubEvent,
  type OpaqueProofBody,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import type { Change } from "@lyman/storage";
import type { Session } from "./session.ts";
import { CopyState, dueAs, isInDispute, setState } from "./tracked-fids.ts";
import type { EventBatch } from "./upstream/dialect.ts";
import { authenticate, headOf, locate } from "./upstream/messages.ts";

/** A merge whose message's hash and signature have not been checked yet. */
interface UnverifiedMerge {
  kind: "unverified";
  bytes: Buffer;
  at: MessageLocation;
  replaces: MessageLocation[];
}

const prune = (at: MessageLocation): Change => ({ kind: "prune", at });

/** Collects the changes that a batch of one shard's events makes, for one commit. */
class Translation {
  readonly steps: (Change | UnverifiedMerge)[] = [];
  /** Mirrored fids' messages of a type that no set holds. They are only reported. */
  readonly unstorable: Buffer[] = [];
  readonly states = new Map<number, CopyState>();
  readonly #session: Session;
  readonly #shard: number;

  constructor(session: Session, shard: number) {
    this.#session = session;
    this.#shard = shard;
  }

  add(event: OpaqueHubEvent): void {
    const { mergeMessageBody: merge, mergeUsernameProofBody: name, mergeOnChainEventBody: chain } = event;
    if (merge) this.#merge(merge.subject, merge.deletedMessages);
    if (name) this.#name(name);
    if (chain) this.#chainEvent(chain.subject);
    this.#remove("prune", event.pruneMessageBody?.subject);
    this.#remove("revoke", event.revokeMessageBody?.subject);
  }

  addStaleKeys(fids: EventBatch["staleKeys"] = []): void {
    const { tracked, dialect } = this.#session;
    for (const fid of fids === "all" ? tracked.fids() : fids) {
      if (this.#concerns(fid) && dialect.isHome(this.#shard, fid)) this.#refresh(fid);
    }
  }

  /** Whether the fid is mirrored. A selected fid that is seen for the first time also becomes due for a copy. */
  #concerns(fid: number): boolean {
    const { tracked } = this.#session;
    if (!tracked.includes(fid)) return false;
    if (tracked.stateOf(fid) === undefined) this.states.set(fid, CopyState.Due);
    return true;
  }

  /**
   * Returns the message's location if the mirror should apply it. Snapchain repeats keys, loans and verifications on all
   * shards, but only the fid's home shard counts. Another may lag, and it prunes verifications that the home shard keeps,
   * because it does not know the fid's storage.
   */
  #ours(bytes: Buffer | undefined): MessageLocation | undefined {
    const at = locate(bytes);
    return at && this.#concerns(at.fid) && this.#session.dialect.isHome(this.#shard, at.fid) ? at : undefined;
  }

  #refresh(fid: number): void {
    this.states.set(fid, dueAs(CopyState.Refresh, this.#stateOf(fid)));
  }

  #remove(kind: "prune" | "revoke", bytes: Buffer | undefined): void {
    const at = this.#ours(bytes);
    if (at) this.steps.push({ kind, at });
  }

  #merge(bytes: Buffer | undefined, deleted: readonly (Buffer | undefined)[]): void {
    const at = this.#ours(bytes);
    const replaces = deleted.flatMap((each) => this.#ours(each) ?? []);
    if (bytes && !at && this.#isUnstorable(bytes)) this.unstorable.push(bytes);
    if (!at || !bytes) return void this.steps.push(...replaces.map(prune));
    this.steps.push({ kind: "unverified", bytes, at, replaces });
    if (at.set === SetId.LinkCompactStates && !this.#session.dialect.listsCompactedLinks) this.#refresh(at.fid);
  }

  #isUnstorable(bytes: Buffer): boolean {
    const { tracked, dialect } = this.#session;
    const fid = headOf(bytes)?.fid;
    return fid !== undefined && tracked.includes(fid) && dialect.isHome(this.#shard, fid) && !locate(bytes);
  }

  #stateOf(fid: number): CopyState | undefined {
    return this.states.get(fid) ?? this.#session.tracked.stateOf(fid);
  }

  #name({ usernameProof: proof, deletedUsernameProof: lost, ...messages }: OpaqueProofBody): void {
    const isOurs = !!proof?.fid && this.#concerns(proof.fid);
    const last = proof ?? lost;
    if (last && !isOurs)
      this.steps.push({ kind: "nameLost", name: last.name, asOf: Math.max(last.timestamp, lost?.timestamp ?? 0) });
    this.#merge(messages.usernameProofMessage, [messages.deletedUsernameProofMessage]);
    if (proof && isOurs && !messages.usernameProofMessage) this.steps.push({ kind: "name", proof });
  }

  #chainEvent(bytes: Buffer): void {
    const event = catchHubError(() => decode(OnChainEvent, bytes, "the chain event"));
    if (event instanceof HubError || !this.#concerns(event.fid)) return;
    this.steps.push({ kind: "chainEvent", event });
    if (this.#stateOf(event.fid) === CopyState.Copied && this.#session.dialect.staleCause === "reorg")
      this.states.set(event.fid, CopyState.Unconfirmed);
  }
}

/** A key's removal of itself uses its app's nonce, and leaves the fid's as it is. */
function nonceChanges({ dialect }: Session, { data }: SignedMessage): Change[] {
  const body = dialect.countsKeyNonces && !isSelfRemoval(data) ? keyBodyOf(data) : undefined;
  return body ? [{ kind: "keyNonce", fid: data.fid, nonce: body.nonce }] : [];
}

/** @param cursor The change that advances the shard's cursor. It commits together with the events. */
export async function applyEvents(
  session: Session,
  shard: number,
  batches: readonly EventBatch[],
  cursor: Change,
): Promise<void> {
  const translation = new Translation(session, shard);
  for (const { events } of batches) for (const event of events) translation.add(event);
  for (const fids of new Set(batches.map(({ staleKeys }) => staleKeys))) translation.addStaleKeys(fids);
  const { steps, states } = translation;
  const merges = steps.filter((step) => step.kind === "unverified");
  const encoded = merges.map(({ bytes }) => bytes);
  const checked = await authenticate([...encoded, ...translation.unstorable], session.verify);
  const verdicts = new Map(merges.map((merge, index) => [merge, checked[index] as SignedMessage | HubError]));

  const { keyUseStepSeconds } = session.dialect;
  const changes = steps.flatMap((step): Change[] => {
    if (step.kind !== "unverified") return [step];
    const message = verdicts.get(step) as SignedMessage | HubError;
    if (message instanceof HubError) return step.replaces.map(prune);
    const { fid, keyRemoveBody } = message.data;
    // Snapchain keeps neither a key's removal nor its add, and a rebuilt event does not name the add.
    const erasure: Change[] =
      keyRemoveBody && !session.dialect.keepsKeyRemovals
        ? [prune(step.at), { kind: "keyLost", fid, key: keyRemoveBody.key }]
        : [];
    // An upstream that lost data may regain an old message before the newer one that replaced it, so check conflicts.
    const mustWin = session.dialect.canLoseData && isInDispute(session.tracked.stateOf(step.at.fid));
    const merge: Change = { kind: "merge", message, replaces: step.replaces, mustWin, keyUseStepSeconds };
    return [merge, ...nonceChanges(session, message), ...erasure];
  });
  const stateChanges = Array.from(states, ([fid, state]) => setState(fid, state));
  const rejected = checked.filter((each) => each instanceof HubError);
  await session.commit([...changes, ...stateChanges, cursor], rejected);
}
