// Dates, checks, signs and submits the messages of one request.
import {
  type Clock,
  catchRefusal,
  type Hex,
  HubError,
  MessageData,
  signMessage,
  statedHash,
  toHex,
} from "@lyman/protocol";
import { checkData } from "@lyman/protocol/rules";
import type { HubLink } from "@lyman/service";
import type { Keys } from "../store/keys.ts";
import type { KeyRow } from "../store/schema.ts";
import type { Ledger, Prepared } from "./idem.ts";
import type { Stamps } from "./stamps.ts";
import { refusalOf, sharedSubmit, submit } from "./submit.ts";

/** A try is dated a second after the last, which overtakes what the user's other apps have just written. */
const MAX_TRIES = 4;

export interface Draft {
  /** The same for messages that would conflict. */
  target: string;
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
  replyInPart?(hashes: Hex[], refusals: (HubError | undefined)[]): object;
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
  async write(signer: KeyRow, ledger: Ledger, makePlan: () => Promise<Plan> | Plan): Promise<object> {
    let plan: Plan | undefined;
    for (let tries = 1; ; tries++) {
      let prepared = await ledger.find();
      if (!prepared) {
        plan ??= await makePlan();
        prepared = await ledger.keep(await this.#prepare(signer, plan));
      }
      const { messages, reply } = prepared;
      if (messages.length === 0) return reply;

      const refusals = await (plan && !plan.isAllOrNothing
        ? this.#submitShared(messages)
        : submit(this.#parts.hub, messages));
      const refusal = refusals.find(Boolean);
      if (!refusal) return ledger.finish().then(() => reply);
      await ledger.drop(prepared);
      if (refusal.errCode === "bad_request.conflict" && tries < MAX_TRIES) continue;
      if (plan?.replyInPart && refusals.includes(undefined))
        return plan.replyInPart(
          messages.map((bytes) => toHex(statedHash(bytes))),
          refusals,
        );
      throw refusalOf(refusal, plan?.drafts[refusals.indexOf(refusal)]?.field);
    }
  }

  async #prepare(signer: KeyRow, { drafts, isAllOrNothing, reply }: Plan): Promise<Prepared> {
    const { hub, keys, stamps, clock } = this.#parts;
    const fid = signer.fid as number;
    const key = keys.privateKeyOf(signer);
    const timestamps = await Promise.all(drafts.map(({ target }) => stamps.next(fid, target)));
    const messages = drafts.map(({ data: fields, field }, index) => {
      const data = MessageData.create({ ...fields, fid, network: hub.network, timestamp: timestamps[index] });
      const refusal = catchRefusal(() => checkData(data, clock()));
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
