// Makes the copy of some fids equal to the upstream, deletions included. What changes meanwhile, the stream puts right.
import { setImmediate } from "node:timers/promises";
import {
  HubError,
  invalid,
  MAX_BATCH_MESSAGES,
  type MessageLocation,
  type OnChainEvent,
  OnChainEventType,
  SetId,
  type Signer,
  type UserNameProof,
} from "@lyman/protocol";
import type { Change } from "@lyman/storage";
import { authenticate } from "./messages.ts";
import { type Note, note, Standing } from "./roster.ts";
import type { Session } from "./session.ts";

/** A hub undoes a reorg of up to 4,096 blocks, which is under three hours. */
const REORG_SECONDS = 3 * 60 * 60;

const EVENT_TYPES = [
  OnChainEventType.EVENT_TYPE_ID_REGISTER,
  OnChainEventType.EVENT_TYPE_SIGNER,
  OnChainEventType.EVENT_TYPE_STORAGE_RENT,
  OnChainEventType.EVENT_TYPE_TIER_PURCHASE,
];

/** All that an fid has besides messages. */
interface Account {
  fid: number;
  events: OnChainEvent[];
  proofs: UserNameProof[];
  signers: Signer[];
}

const nothingOf = (fid: number): Account => ({ fid, events: [], proofs: [], signers: [] });

/** Fid 0 has the one event of the key registry's migration. */
async function chainEventsOf({ upstream }: Session, fid: number): Promise<OnChainEvent[]> {
  const events: OnChainEvent[] = [];
  for (const eventType of fid === 0 ? [OnChainEventType.EVENT_TYPE_SIGNER_MIGRATED] : EVENT_TYPES) {
    for await (const page of upstream.pages("getOnChainEvents", { fid, eventType })) events.push(...page.events);
  }
  return events.filter((event) => event.fid === fid);
}

async function readAccount(session: Session, fid: number): Promise<Account> {
  const events = await chainEventsOf(session, fid);
  if (fid === 0) return { ...nothingOf(fid), events };
  const { proofs } = await session.upstream.read("getUserNameProofsByFid", { fid });
  const signers = await session.dialect.gaslessKeysOf(fid);
  return { fid, events, proofs: proofs.filter((proof) => proof.fid === fid), signers };
}

function mayBeUndone({ dialect, now }: Session, events: readonly OnChainEvent[]): boolean {
  return (
    dialect.doubt === "reorg" &&
    events.some(({ blockTimestamp }) => Math.abs(now() / 1000 - blockTimestamp) < REORG_SECONDS)
  );
}

const noteCopied = (fid: number, isInDoubt: boolean): Note =>
  note(fid, isInDoubt ? Standing.Unsettled : Standing.Copied);

/** Snapchain lists one fname of an fid at most, and may lose track of that, but it still answers for each by name. */
async function addUnlistedNames({ upstream, copy }: Session, { fid, proofs }: Account): Promise<void> {
  for (const name of fid > 0 ? copy.namesOf(fid) : []) {
    if (proofs.some((proof) => proof.name.equals(name))) continue;
    const proof = await upstream.read("getUsernameProof", { name }).catch((error) => {
      if (!(error instanceof HubError && /^(not_|bad_request)/.test(error.errCode))) throw error;
    });
    if (proof?.fid === fid) proofs.push(proof);
  }
}

/** Snapchain lists no message of a name or a key. One that came by the stream stays while what it says is listed. */
function isVouchedFor({ copy }: Session, at: MessageLocation, { proofs, signers }: Account): boolean {
  if (at.set !== SetId.UsernameProofs && at.set !== SetId.Keys) return false;
  const { usernameProofBody: proof, keyAddBody: grant } = copy.message(at)?.data ?? {};
  if (proof) return proofs.some(({ name, timestamp }) => name.equals(proof.name) && timestamp === proof.timestamp);
  return signers.some(({ key, nonce }) => grant?.key.equals(key) && grant.nonce === nonce);
}

/** Deletes the fid's messages whose hashes were not seen. */
async function pruneUnseen(session: Session, account: Account, seen: ReadonlySet<string>): Promise<void> {
  for (const stretch of session.copy.locations(account.fid)) {
    const unseen = stretch.filter((at) => !seen.has(at.hash.toString("latin1")) && !isVouchedFor(session, at, account));
    await (unseen.length > 0 ? session.commit(unseen.map((at) => ({ kind: "prune", at }))) : setImmediate());
  }
}

const chainChange = ({ fid, events }: Account): Change => ({ kind: "allChainEvents", fid, events });

function namesAndKeys({ fid, proofs, signers }: Account): Change[] {
  return [
    { kind: "allNames", fid, proofs },
    { kind: "allGaslessKeys", fid, signers },
  ];
}

async function copyPage(session: Session, fids: readonly number[], page: Buffer[], seen?: Set<string>): Promise<void> {
  const [changes, refused]: [Change[], HubError[]] = [[], []];
  for (const message of await authenticate(page, session.verify)) {
    if (message instanceof HubError) refused.push(message);
    else if (!fids.includes(message.data.fid)) refused.push(invalid("the message is of an fid that was not asked for"));
    else {
      changes.push({ kind: "merge", message });
      seen?.add(message.hash.toString("latin1"));
    }
  }
  await session.commit(changes, refused);
}

export async function copyAccounts(outer: Session, fids: readonly number[]): Promise<void> {
  const losers = new Set<number>();
  const commit: Session["commit"] = async (changes, refused) => {
    const effects = await outer.commit(changes, refused);
    for (const effect of effects) for (const { data } of "went" in effect ? effect.went : []) losers.add(data.fid);
    return effects;
  };
  const session = { ...outer, commit };
  const accounts = await Promise.all(fids.map((fid) => readAccount(session, fid)));
  const heldBefore = accounts.filter(({ fid }) => session.copy.hasMessages(fid));
  await commit(accounts.map(chainChange));

  const seen = heldBefore.length > 0 ? new Set<string>() : undefined;
  const authors = fids.filter((fid) => fid > 0);
  let gathered: Buffer[] = [];
  for await (const page of authors.length > 0 ? session.dialect.messagesOf(authors) : []) {
    gathered = gathered.concat(page);
    if (gathered.length >= MAX_BATCH_MESSAGES) await copyPage(session, authors, gathered.splice(0), seen);
  }
  await copyPage(session, authors, gathered, seen);
  for (const account of accounts) await addUnlistedNames(session, account);
  for (const account of heldBefore) await pruneUnseen(session, account, seen as Set<string>);

  // What the lists lacked may only have been too new for the node that answered.
  const isInDoubt = ({ fid, events }: Account): boolean =>
    session.dialect.doubt === "lag" ? losers.has(fid) : mayBeUndone(session, events);
  await commit(accounts.flatMap((account) => [...namesAndKeys(account), noteCopied(account.fid, isInDoubt(account))]));
}

export async function dropAccounts(session: Session, fids: readonly number[]): Promise<void> {
  const accounts = fids.map(nothingOf);
  for (const account of accounts) await pruneUnseen(session, account, new Set());
  await session.commit(
    accounts.flatMap((account) => [chainChange(account), ...namesAndKeys(account), note(account.fid, undefined)]),
  );
}

export async function lookAgain(session: Session, fids: readonly number[]): Promise<void> {
  if (session.dialect.doubt === "lag") return void (await session.commit(fids.map((fid) => note(fid, Standing.Due))));
  for (const fid of fids) {
    const events = await chainEventsOf(session, fid);
    await session.commit([{ kind: "allChainEvents", fid, events }, noteCopied(fid, mayBeUndone(session, events))]);
  }
}
