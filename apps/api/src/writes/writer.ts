// Dates, checks, signs and submits the messages of one request.
import { type Clock, type Hex, toHex } from "@lyman/common";
import { catchHubError, HubError, MessageData, reopenMessage, type SignedMessage, signMessage } from "@lyman/protocol";
import { checkData } from "@lyman/protocol/rules";
import type { HubLink } from "@lyman/sdk/hub-link";
import type { Keys } from "../store/keys.ts";
import type { KeyRow } from "../store/schema.ts";
import type { Ledger, Prepared } from "./idem.ts";
import { refusalOf, sharedSubmit, submit } from "./submit.ts";
import type { Stamps } from "./timestamps.ts";

/** After each conflict the date jumps twice as far, which in all overtakes a message that is two minutes ahead. */
const MAX_TRIES = 8;

type Approved = KeyRow & { fid: number };
type Rejections = (HubError | undefined)[];

export interface Draft {
  /** The same for messages that would conflict. */
  target: string;
  /** The timestamp of the message that it must overtake, if that is known. */
  after?: number;
  /** To blame if it is refused. */
  field: string;
  data: Parameters<typeof MessageData.create>[0];
}

export interface Plan {
  drafts: Draft[];
  /** Has the hub judge them all before any is sent. For drafts that rest on different things, such as a name or Pro. */
  isAllOrNothing?: boolean;
  reply(hashes: Hex[]): object;
  /** For an API that can say which of them failed. */
  replyInPart?(hashes: Hex[], refusals: Rejections): object;
}

export interface WriterParts {
  hub: HubLink;
  keys: Keys;
  stamps: Stamps;
  clock: Clock;
}

export class Writer {
  readonly #parts: WriterParts;
  readonly #submitShared: ReturnType<typeof sharedSubmit>;

  constructor(parts: WriterParts) {
    this.#parts = parts;
    this.#submitShared = sharedSubmit(parts.hub);
  }

  /** @param makePlan Not called for a repeat that the ledger can answer. */
  async write(signer: Approved, ledger: Ledger, makePlan: () => Promise<Plan> | Plan): Promise<object> {
    const earlier = await ledger.find();
    if (earlier && (await this.#finish(ledger, earlier)).length === 0) return earlier.reply;

    const plan = await makePlan();
    for (let tries = 1; ; tries++) {
      const prepared = await ledger.keep(await this.#prepare(signer, plan));
      const refusals = await this.#finish(ledger, prepared, !plan.isAllOrNothing);
      if (refusals.length === 0) return prepared.reply;
      const messages = prepared.messages.map(reopenMessage);
      const isOvertaken = (index: number): boolean => refusals[index]?.errCode === "bad_request.conflict";
      if (tries === MAX_TRIES || !plan.drafts.some((_, index) => isOvertaken(index)))
        return this.#giveUp(ledger, plan, messages, refusals);
      for (const [index, draft] of plan.drafts.entries()) {
        if (isOvertaken(index)) draft.after = (messages[index]?.data.timestamp ?? 0) + 2 ** (tries - 1) - 1;
      }
    }
  }

  /** Submits what is yet to be merged. Gives an empty list if all now is, and else each message's refusal, if it has one. */
  async #finish(ledger: Ledger, prepared: Prepared, mayShare = false): Promise<Rejections> {
    const { messages } = prepared;
    if (messages.length === 0) return [];
    const refusals = await (mayShare ? this.#submitShared(messages) : submit(this.#parts.hub, messages));
    if (!refusals.some(Boolean)) return ledger.finish().then(() => []);
    await ledger.drop(prepared);
    return refusals;
  }

  async #giveUp(
    ledger: Ledger,
    { drafts, replyInPart }: Plan,
    messages: SignedMessage[],
    refusals: Rejections,
  ): Promise<object> {
    if (replyInPart && refusals.includes(undefined)) {
      const reply = replyInPart(
        messages.map(({ hash }) => toHex(hash)),
        refusals,
      );
      return (await ledger.keep({ reply, messages: [] })).reply;
    }
    const index = refusals.findIndex(Boolean);
    throw refusalOf(refusals[index] as HubError, drafts[index]?.field);
  }

  async #prepare(signer: Approved, { drafts, isAllOrNothing, reply }: Plan): Promise<Prepared> {
    const { hub, keys, stamps, clock } = this.#parts;
    const { fid } = signer;
    const key = keys.privateKeyOf(signer);
    for (const { target, after } of drafts) if (after) await stamps.skipPast(fid, target, after);
    const timestamps = await Promise.all(drafts.map(({ target }) => stamps.next(fid, target)));
    const messages = drafts.map(({ data: fields, field }, index) => {
      const data = MessageData.create({ ...fields, fid, network: hub.network, timestamp: timestamps[index] });
      const refusal = catchHubError(() => checkData(data, clock()));
      if (refusal) throw refusalOf(refusal, field);
      return signMessage(data, key);
    });
    if (isAllOrNothing && messages.length > 1) {
      for (const [index, { bytes }] of messages.entries()) {
        await hub.raw.validateMessage(bytes).catch((error) => {
          throw error instanceof HubError ? refusalOf(error, drafts[index]?.field) : error;
        });
      }
    }
    return { messages: messages.map(({ bytes }) => bytes), reply: reply(messages.map(({ hash }) => toHex(hash))) };
  }
}
