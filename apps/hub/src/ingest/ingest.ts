import { setImmediate } from "node:timers/promises";
import {
  type Clock,
  catchRefusal,
  type ErrCode,
  type FarcasterNetwork,
  HubError,
  invalid,
  type Logger,
  MAX_BATCH_MESSAGES,
  messageOf,
  type OnChainEvent,
  openMessage,
  type SignedMessage,
} from "@lyman/protocol";
import { checkClaim, checkData, checkNetwork } from "@lyman/protocol/rules";
import type { Charge, Storage } from "@lyman/storage";
import { Verifier } from "./verifier.ts";
import { WaitingRoom } from "./waiting-room.ts";

/** Between the door and the commit. Past either limit, a batch is refused as `unavailable`. */
const MAX_QUEUED_MESSAGES = 65_536;
const MAX_QUEUED_BYTES = 64 * 1024 * 1024;

/** Refusals that a chain event on its way to us may undo. */
const TOO_EARLY: ReadonlySet<ErrCode> = new Set([
  "bad_request.unknown_fid",
  "bad_request.unknown_signer",
  "bad_request.no_storage",
]);

/** The message once it is on disk, or why it was refused. */
export type Outcome = SignedMessage | HubError;

export interface IngestOptions {
  storage: Storage;
  network: FarcasterNetwork;
  clock: Clock;
  logger: Logger;
  /** The rate limit per fid. */
  chargeFid: Charge;
  /** Told of the merged messages that came from a client, and so are news to the network. */
  publish(messages: SignedMessage[]): void;
}

type Stage = (messages: SignedMessage[]) => Promise<(HubError | undefined)[]>;
type OnRefusal = (message: SignedMessage, refusal: HubError) => void;

export function isAccepted(outcome: Outcome): outcome is SignedMessage {
  return !(outcome instanceof HubError);
}

/** Shows a stage the messages that are still in the running, and puts its refusals in their places. */
async function runStage(stage: Stage, outcomes: Outcome[], onRefusal?: OnRefusal): Promise<void> {
  const survivors = outcomes.filter(isAccepted);
  const refusals = survivors.length > 0 ? await stage(survivors) : [];
  let next = 0;
  for (const [index, outcome] of outcomes.entries()) {
    if (!isAccepted(outcome)) continue;
    const refusal = refusals[next++];
    if (!refusal) continue;
    outcomes[index] = refusal;
    onRefusal?.(outcome, refusal);
  }
}

/** The one door. Clients, gossip and sync all get the same rules: decode, cheap checks, verify, merge. */
export class Ingest {
  readonly #options: IngestOptions;
  readonly #verifier = new Verifier();
  readonly #waitingRoom = new WaitingRoom();
  #queuedMessages = 0;
  #queuedBytes = 0;

  constructor(options: IngestOptions) {
    this.#options = options;
  }

  /** One outcome for each message, in order. */
  async fromClient(batch: readonly Buffer[]): Promise<Outcome[]> {
    const outcomes = await this.#admit(batch, [...this.#checks, this.#merge(this.#options.chargeFid)]);
    this.#options.publish(outcomes.filter(isAccepted));
    return outcomes;
  }

  /** Resolves to whether to pass the batch on. An fid over its rate limit is still merged, or hubs would drift apart. */
  async fromGossip(batch: readonly Buffer[]): Promise<boolean> {
    let isWorthForwarding = false;
    await this.#fromPeer(batch, (message, units) => {
      if (!this.#options.chargeFid(message, units)) isWorthForwarding = true;
      return undefined;
    });
    return isWorthForwarding;
  }

  fromSync(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#fromPeer(batch);
  }

  /** All that comes before the merge. Nothing is stored. */
  validate(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#admit(batch, this.#checks);
  }

  /** @param nextBlock The watcher's cursor, which is committed with the events. */
  async fromChain(events: readonly OnChainEvent[], nextBlock?: number): Promise<(HubError | undefined)[]> {
    const refusals = await this.#options.storage.mergeChainEvents(events, nextBlock);
    void this.#retry(events.flatMap(({ fid }) => this.#waitingRoom.release(fid)));
    return refusals;
  }

  close(): Promise<void> {
    return this.#verifier.close();
  }

  /** A message that is ahead of our view of the chain is refused for now, and tried again when its fid has news. */
  #fromPeer(batch: readonly Buffer[], charge?: Charge): Promise<Outcome[]> {
    return this.#admit(batch, [...this.#checks, this.#merge(charge)], (message, { errCode }) => {
      if (TOO_EARLY.has(errCode)) this.#waitingRoom.hold(message);
    });
  }

  async #retry(messages: Buffer[]): Promise<void> {
    try {
      while (messages.length > 0) await this.#fromPeer(messages.splice(0, MAX_BATCH_MESSAGES));
    } catch (error) {
      this.#options.logger.debug({ reason: messageOf(error) }, "dropped messages that were waiting for the chain");
    }
  }

  async #admit(batch: readonly Buffer[], stages: readonly Stage[], onRefusal?: OnRefusal): Promise<Outcome[]> {
    const bytes = batch.reduce((sum, message) => sum + message.length, 0);
    if (this.#queuedMessages + batch.length > MAX_QUEUED_MESSAGES || this.#queuedBytes + bytes > MAX_QUEUED_BYTES) {
      throw new HubError("unavailable", "the hub's queue is full; try again shortly");
    }
    this.#queuedMessages += batch.length;
    this.#queuedBytes += bytes;
    try {
      const outcomes = batch.map((message) => catchRefusal(() => openMessage(message)));
      for (const stage of stages) await runStage(stage, outcomes, onRefusal);
      return outcomes;
    } finally {
      this.#queuedMessages -= batch.length;
      this.#queuedBytes -= bytes;
    }
  }

  /** Cheapest first. */
  readonly #checks: readonly Stage[] = [
    async (messages) => messages.map((message) => catchRefusal(() => this.#checkCheaply(message))),
    async (messages) =>
      (await this.#verifier.verify(messages)).map((holds) => (holds ? undefined : invalid("invalid signature"))),
    checkClaims,
  ];

  #merge(charge?: Charge): Stage {
    return (messages) => this.#options.storage.mergeMessages(messages, charge);
  }

  #checkCheaply(message: SignedMessage): undefined {
    const { network, storage, clock } = this.#options;
    checkNetwork(message.data, network);
    storage.checkSigner(message);
    checkData(message.data, clock());
  }
}

async function checkClaims(messages: SignedMessage[]): Promise<(HubError | undefined)[]> {
  const refusals: (HubError | undefined)[] = [];
  for (const [index, { data }] of messages.entries()) {
    if (!data.verificationAddAddressBody) continue;
    // Recovering an Ethereum signer takes milliseconds, so others get a turn in between.
    await setImmediate();
    refusals[index] = await checkClaim(data.verificationAddAddressBody, data);
  }
  return refusals;
}
