// Dates, checks, signs and submits the messages of one request.
import { type Clock, type Hex, toHex } from "@lyman/common";
import { catchHubError, HubError, MessageData, reopenMessage, type SignedMessage, signMessage } from "@lyman/protocol";
import { checkData } from "@lyman/protocol/rules";
import type { HubLink } from "@lyman/sdk/hub-link";
import type { Keys } from "../store/keys.ts";
import type { KeyRow } from "../store/schema.ts";
import type { IdemRecord, Prepared } from "./idem.ts";
import { sharedSubmit, submit, toApiError } from "./submit.ts";
import type { Timestamps } from "./timestamps.ts";

/** Each retry after a conflict doubles the timestamp's jump, so 8 attempts pass a message dated two minutes ahead. */
const MAX_ATTEMPTS = 8;

type Approved = KeyRow & { fid: number };
type Rejections = (HubError | undefined)[];

interface Draft {
  /** What the message writes to. Messages that would conflict have the same target. */
  target: string;
  /** The timestamp of the message that this draft must supersede, if known. */
  after?: number;
  /** The request field to name in the error if the message is rejected. */
  field: string;
  data: Parameters<typeof MessageData.create>[0];
}

export interface Plan {
  drafts: Draft[];
  /** If set, the hub validates all drafts before any is sent. Use when their prerequisites, such as Pro, differ. */
  isAllOrNothing?: boolean;
  reply(hashes: Hex[]): object;
  /** Builds the reply when only some messages are rejected. If absent, any rejection fails the request. */
  partialReply?(hashes: Hex[], rejections: Rejections): object;
}

interface WriterParts {
  hub: HubLink;
  keys: Keys;
  stamps: Timestamps;
  clock: Clock;
}

export class Writer {
  readonly #parts: WriterParts;
  readonly #submitShared: ReturnType<typeof sharedSubmit>;

  constructor(parts: WriterParts) {
    this.#parts = parts;
    this.#submitShared = sharedSubmit(parts.hub);
  }

  /** @param makePlan Not called for a repeated request whose reply is already recorded. */
  async write(signer: Approved, record: IdemRecord, makePlan: () => Promise<Plan> | Plan): Promise<object> {
    const earlier = await record.find();
    if (earlier && (await this.#finish(record, earlier)).length === 0) return earlier.reply;

    const plan = await makePlan();
    for (let attempt = 1; ; attempt++) {
      const prepared = await record.keep(await this.#prepare(signer, plan));
      const rejections = await this.#finish(record, prepared, !plan.isAllOrNothing);
      if (rejections.length === 0) return prepared.reply;
      const messages = prepared.messages.map(reopenMessage);
      const isConflict = (index: number): boolean => rejections[index]?.errCode === "bad_request.conflict";
      if (attempt === MAX_ATTEMPTS || !plan.drafts.some((_, index) => isConflict(index)))
        return this.#giveUp(record, plan, messages, rejections);
      for (const [index, draft] of plan.drafts.entries()) {
        if (isConflict(index)) draft.after = (messages[index]?.data.timestamp ?? 0) + 2 ** (attempt - 1) - 1;
      }
    }
  }

  /** Submits the unmerged messages. Returns [] if all are now merged, or else each message's rejection, if any. */
  async #finish(record: IdemRecord, prepared: Prepared, mayShare = false): Promise<Rejections> {
    const { messages } = prepared;
    if (messages.length === 0) return [];
    const rejections = await (mayShare ? this.#submitShared(messages) : submit(this.#parts.hub, messages));
    if (!rejections.some(Boolean)) return record.finish().then(() => []);
    await record.drop(prepared);
    return rejections;
  }

  async #giveUp(record: IdemRecord, plan: Plan, messages: SignedMessage[], rejections: Rejections): Promise<object> {
    const { drafts, partialReply } = plan;
    if (partialReply && rejections.includes(undefined)) {
      const hashes = messages.map(({ hash }) => toHex(hash));
      return (await record.keep({ reply: partialReply(hashes, rejections), messages: [] })).reply;
    }
    const index = rejections.findIndex(Boolean);
    throw toApiError(rejections[index] as HubError, drafts[index]?.field);
  }

  async #prepare(signer: Approved, { drafts, isAllOrNothing, reply }: Plan): Promise<Prepared> {
    const { hub, keys, stamps, clock } = this.#parts;
    const { fid } = signer;
    const key = keys.privateKeyOf(signer);
    for (const { target, after } of drafts) if (after) await stamps.skipPast(fid, target, after);
    const timestamps = await Promise.all(drafts.map(({ target }) => stamps.next(fid, target)));
    const messages = drafts.map(({ data: fields, field }, index) => {
      const data = MessageData.create({ ...fields, fid, network: hub.network, timestamp: timestamps[index] });
      const rejection = catchHubError(() => checkData(data, clock()));
      if (rejection) throw toApiError(rejection, field);
      return signMessage(data, key);
    });
    if (isAllOrNothing && messages.length > 1) {
      for (const [index, { bytes }] of messages.entries()) {
        await hub.validate(bytes).catch((error) => {
          throw error instanceof HubError ? toApiError(error, drafts[index]?.field) : error;
        });
      }
    }
    return { messages: messages.map(({ bytes }) => bytes), reply: reply(messages.map(({ hash }) => toHex(hash))) };
  }
}
