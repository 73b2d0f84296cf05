// From an upstream's events to changes of the copy.
import {
  catchHubError,
  decode,
  HubError,
  type MessageLocation,
  MessageType,
  OnChainEvent,
  type OpaqueHubEvent,
  type OpaqueProofBody,
  SetId,
  type SignedMessage,
} from "@lyman/protocol";
import type { Change } from "@lyman/storage";
import { authenticate, locate } from "./messages.ts";
import type { Session } from "./session.ts";
import { dueAs, isInDispute, note, Standing } from "./tracked-fids.ts";

/** A merge whose message is yet to be checked. */
interface Claim {
  kind: "claim";
  bytes: Buffer;
  at: MessageLocation;
  replaces: MessageLocation[];
}

const prune = (at: MessageLocation): Change => ({ kind: "prune", at });

/** The events of one shard, for one commit. */
class Translation {
  readonly steps: (Change | Claim)[] = [];
  readonly standings = new Map<number, Standing>();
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

  /** An fid that is new to the upstream is compared once, which also puts it on the roster. */
  #concerns(fid: number): boolean {
    const { roster } = this.#session;
    if (!roster.includes(fid)) return false;
    if (roster.standingOf(fid) === undefined) this.standings.set(fid, Standing.Due);
    return true;
  }

  /** Snapchain repeats keys and loans on every shard. A shard that lags would bring back what is gone. */
  #ours(bytes: Buffer | undefined): MessageLocation | undefined {
    const at = locate(bytes);
    if (!at || !this.#concerns(at.fid)) return undefined;
    const isRepeated = at.set === SetId.Keys || at.set === SetId.Loans;
    return !isRepeated || this.#session.dialect.isHome(this.#shard, at.fid) ? at : undefined;
  }

  #remove(kind: "prune" | "revoke", bytes: Buffer | undefined): void {
    const at = this.#ours(bytes);
    if (at) this.steps.push({ kind, at });
  }

  #merge(bytes: Buffer | undefined, deleted: readonly (Buffer | undefined)[]): void {
    const at = this.#ours(bytes);
    const replaces = deleted.flatMap((each) => this.#ours(each) ?? []);
    if (!at || !bytes) return void this.steps.push(...replaces.map(prune));
    this.steps.push({ kind: "claim", bytes, at, replaces });
    if (at.set === SetId.LinkCompactStates && !this.#session.dialect.listsCompactedLinks)
      this.standings.set(at.fid, dueAs(Standing.Refresh, this.#standingOf(at.fid)));
  }

  #standingOf(fid: number): Standing | undefined {
    return this.standings.get(fid) ?? this.#session.roster.standingOf(fid);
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
    if (this.#standingOf(event.fid) === Standing.Copied && this.#session.dialect.doubt === "reorg")
      this.standings.set(event.fid, Standing.Unsettled);
  }
}

/** @param cursor Commits with them. */
export async function applyEvents(
  session: Session,
  shard: number,
  events: readonly OpaqueHubEvent[],
  cursor: Change,
): Promise<void> {
  const translation = new Translation(session, shard);
  for (const event of events) translation.add(event);
  const { steps, standings } = translation;
  const claims = steps.filter((step) => step.kind === "claim");
  const checked = await authenticate(
    claims.map(({ bytes }) => bytes),
    session.verify,
  );
  const verdicts = new Map(claims.map((claim, index) => [claim, checked[index] as SignedMessage | HubError]));

  const changes = steps.flatMap((step): Change[] => {
    if (step.kind !== "claim") return [step];
    const message = verdicts.get(step) as SignedMessage | HubError;
    if (message instanceof HubError) return step.replaces.map(prune);
    const leavesNoTrace = message.data.type === MessageType.KEY_REMOVE && !session.dialect.keepsKeyRemovals;
    // An upstream that lost data may get an old message back before the one that replaced it.
    const mustWin = session.dialect.canLoseData && isInDispute(session.roster.standingOf(step.at.fid));
    return [{ kind: "merge", message, replaces: step.replaces, mustWin }, ...(leavesNoTrace ? [prune(step.at)] : [])];
  });
  const notes = Array.from(standings, ([fid, standing]) => note(fid, standing));
  await session.commit(
    [...changes, ...notes, cursor],
    checked.filter((each) => each instanceof HubError),
  );
}
