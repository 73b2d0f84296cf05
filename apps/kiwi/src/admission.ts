// Checks who may post, and with what timestamp. The store checks parents and duplicates.
import type { Clock } from "@lyman/common";
import { ForgeryError, type HubError, invalid, MissingDependencyError } from "@lyman/protocol";
import type { MemberChain } from "./chain/follow.ts";
import { DEFAULT_RULES, type Rules } from "./defaults.ts";
import { type Entry, indexOf, type Message, malformed, readMessage } from "./messages/message.ts";
import type { SignerRecovery } from "./messages/signatures.ts";
import { flipDelegated, fromWire } from "./messages/sync-id.ts";

/** A node rejects clients' messages while its view of the chain is older than this. */
const MAX_CHAIN_LAG_MS = 5 * 60_000;
/** Because of MAX_CHAIN_LAG_MS, an honest node may accept a message dated this long after a pass or key was lost. */
const GRACE_SECONDS = 2 * (MAX_CHAIN_LAG_MS / 1000);
/** An index holds the timestamp in four bytes. */
const MAX_TIMESTAMP = 2 ** 32 - 1;

const noPass = (): HubError =>
  new MissingDependencyError("bad_request.unknown_signer", "You must mint the Kiwi NFT to upvote and submit!");

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw malformed("it is not JSON");
  }
}

/** Each method throws a HubError to reject a message. */
export class Admission {
  readonly #chain: MemberChain;
  readonly #rules: Rules;
  readonly #clock: Clock;
  readonly #recovery: SignerRecovery;

  constructor(chain: MemberChain, rules: Rules, clock: Clock, recovery: SignerRecovery) {
    this.#chain = chain;
    this.#rules = rules;
    this.#clock = clock;
    this.#recovery = recovery;
  }

  get knowsMembers(): boolean {
    return this.#clock() - this.#chain.knownAt() <= MAX_CHAIN_LAG_MS;
  }

  /** Accepts a client's message only if the signer or the signer's delegator holds a pass now. */
  async fromClient(given: unknown): Promise<Entry> {
    const message = readMessage(given);
    const signer = await this.#recovery.signerOf(message);
    const members = this.#chain.members();
    const identity = members.holds(signer) ? signer : members.delegatorOf(signer);
    if (!identity) throw noPass();
    this.#checkNotTooOld(message);
    this.checkNotAhead(message);
    return { index: indexOf(message), message, signer, identity };
  }

  /**
   * Accepts whatever an honest node may have accepted from a client: a message may be dated before its author got a
   * pass, but not long after the author lost it.
   */
  async fromPeer(bytes: Buffer): Promise<Entry> {
    const { id, json } = fromWire(bytes);
    const message = readMessage(parseJson(json));
    this.#checkNotTooOld(message);
    if (message.timestamp > MAX_TIMESTAMP) throw invalid("the timestamp does not fit an index");
    const index = indexOf(message);
    const isDelegated = id.equals(flipDelegated(index));
    if (!isDelegated && !id.equals(index)) throw new ForgeryError("the id is not the message's");
    const signer = await this.#recovery.signerOf(message);
    const members = this.#chain.members();
    const since = message.timestamp - this.#rules.maxTimestampDeltaSecs - GRACE_SECONDS;
    const identity = isDelegated ? members.delegatorOf(signer, since) : signer;
    if (!identity || !members.holds(identity, since)) throw noPass();
    return { index, message, signer, identity };
  }

  checkNotAhead({ timestamp }: Message): void {
    const { maxTimestampDeltaSecs: delta } = this.#rules;
    if (timestamp >= Math.floor(this.#clock() / 1000) + delta)
      throw invalid(`the timestamp is ${delta} or more seconds in the future`);
  }

  #checkNotTooOld({ timestamp }: Message): void {
    const { minTimestampSecs: min } = this.#rules;
    const era = min === DEFAULT_RULES.minTimestampSecs ? "the year 2023" : "this node's earliest time";
    if (timestamp < min) throw invalid(`the message is from before ${era}: its timestamp must be at least ${min}`);
  }
}
