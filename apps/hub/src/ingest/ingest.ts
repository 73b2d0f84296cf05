import { setImmediate as nextTurn } from "node:timers/promises";
import {
  type Clock,
  catchRefusal,
  type FarcasterNetwork,
  type FnameTransfer,
  Forgery,
  HubError,
  keyBodyOf,
  type Logger,
  MAX_BATCH_MESSAGES,
  messageOf,
  type OnChainEvent,
  openMessage,
  Premature,
  type SignedMessage,
} from "@lyman/protocol";
import type { Charge, MergeOptions, Progress, Refusals, Storage } from "@lyman/storage";
import { restatementLimit } from "../guards/rate-limits.ts";
import { OutsideChecks } from "../outside/checks.ts";
import type { Sources } from "../outside/sources.ts";
import { gathering } from "./gather.ts";
import {
  cheapChecks,
  hasInnerSignature,
  innerSignatureCheck,
  outsideCheck,
  type Stage,
  signatureCheck,
} from "./stages.ts";
import { Verifier } from "./verifier.ts";
import { WaitingRoom } from "./waiting-room.ts";

/** Between the door and the commit. Past either limit, a batch is refused as `unavailable`. */
const MAX_QUEUED_MESSAGES = 65_536;
const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const MAX_DECODED_OUT_OF_TURN = 128;

/** The message once it is on disk, or why it was refused. */
export type Outcome = SignedMessage | HubError;

/** Whose batch it is. That of "clients" was gathered from single submissions. */
type Origin = "client" | "clients" | "peer";

export interface IngestOptions {
  storage: Storage;
  sources: Sources;
  network: FarcasterNetwork;
  clock: Clock;
  logger: Logger;
  /** The rate limit per fid. */
  chargeFid: Charge;
  /** Told of the merged messages that came from a client, and so are news to the network. */
  publish(messages: SignedMessage[]): void;
  /** Told of each fid whose keys, storage or names have changed. */
  onNews?(fid: number): void;
}

export function isAccepted(outcome: Outcome | undefined): outcome is SignedMessage {
  return !!outcome && !(outcome instanceof HubError);
}

export type GossipVerdict = "forward" | "drop" | "forged";

/** It passed every check, whether or not its set had a place for it. */
function isSound(outcome: Outcome): boolean {
  return isAccepted(outcome) || /\.(duplicate|conflict|prunable)$/.test(outcome.errCode);
}

/** The fid whose waiting messages this one may let in. */
function enabledFid({ data }: SignedMessage): number[] {
  if (data.lendStorageBody) return [data.lendStorageBody.toFid];
  return keyBodyOf(data) || data.verificationAddAddressBody || data.usernameProofBody ? [data.fid] : [];
}

/** The one door. Clients, gossip and sync all get the same rules: decode, cheap checks, verify, merge. */
export class Ingest {
  readonly outside: OutsideChecks;
  readonly #options: IngestOptions;
  readonly #verifier = new Verifier();
  readonly #waitingRoom = new WaitingRoom();
  readonly #checks: readonly Stage[];
  readonly #chargeRestatement: MergeOptions["chargeRestatement"];
  #lastTurn = Promise.resolve();
  #queuedMessages = 0;
  #queuedBytes = 0;

  constructor(options: IngestOptions) {
    const { storage, sources, network, clock } = options;
    this.#options = options;
    this.#chargeRestatement = restatementLimit(clock);
    this.outside = new OutsideChecks(sources, storage, (transfers) => this.fromFnames(transfers), clock);
    this.#checks = [
      cheapChecks(storage, network, clock),
      signatureCheck(this.#verifier),
      innerSignatureCheck,
      outsideCheck(this.outside, storage),
    ];
  }

  /** One outcome for each message, in order. */
  fromClient(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#fromClients(batch, "client");
  }

  /** Those that come at once share their trip through the stages, the verifier and the writer. */
  readonly oneFromClient = gathering(MAX_BATCH_MESSAGES, (batch: Buffer[]) => this.#fromClients(batch, "clients"));

  /** An fid over its rate limit is still merged, or hubs would drift apart. It is only not passed on. */
  async fromGossip(batch: readonly Buffer[]): Promise<GossipVerdict> {
    const news = new Set<SignedMessage>();
    const charge: Charge = (message, units) => {
      if (!this.#options.chargeFid(message, units)) news.add(message);
      return undefined;
    };
    const outcomes = await this.#admit(batch, this.#merge({ charge }), "peer");
    if (outcomes.some((outcome) => outcome instanceof Forgery) && !outcomes.some(isSound)) return "forged";
    if (outcomes.every(isSound)) return news.size > 0 ? "forward" : "drop";
    // A bundle is passed on whole or not at all, so its good messages go on in one of ours.
    if (news.size > 0) this.#options.publish([...news]);
    return "drop";
  }

  fromSync(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#admit(batch, this.#merge({}), "peer");
  }

  /** All but storage and conflicts. The messages are not stored. */
  validate(batch: readonly Buffer[]): Promise<Outcome[]> {
    const { storage } = this.#options;
    return this.#admit(
      batch,
      async (messages) => messages.map((message) => catchRefusal(() => void storage.checkStanding(message))),
      "client",
    );
  }

  async fromChain(
    events: readonly OnChainEvent[],
    progress?: Progress,
    reading?: Parameters<Storage["mergeChainEvents"]>[2],
  ): Promise<Refusals> {
    const { storage } = this.#options;
    // Undoing a key's removal, or a transfer, lets messages in too.
    const undone = reading ? storage.recentBlocks.replacedBy(reading) : [];
    const refusals = await storage.mergeChainEvents(events, progress, reading);
    void this.#retry([...events, ...undone].map(({ fid }) => fid));
    return refusals;
  }

  async fromFnames(transfers: readonly FnameTransfer[], progress?: Progress): Promise<Refusals> {
    const refusals = await this.#options.storage.mergeFnames(transfers, progress);
    void this.#retry(transfers.flatMap(({ proof }, index) => (refusals[index] ? [] : proof.fid)));
    return refusals;
  }

  close(): Promise<void> {
    return this.#verifier.close();
  }

  async #fromClients(batch: readonly Buffer[], origin: Origin): Promise<Outcome[]> {
    const merge = this.#merge({ isFromClient: true, charge: this.#options.chargeFid });
    const outcomes = await this.#admit(batch, merge, origin);
    this.#options.publish(outcomes.filter(isAccepted));
    return outcomes;
  }

  #merge(options: MergeOptions): Stage {
    return async (messages) => {
      const refusals = await this.#options.storage.mergeMessages(messages, {
        ...options,
        chargeRestatement: this.#chargeRestatement,
      });
      const fids = messages.flatMap((message, index) => (refusals[index] ? [] : enabledFid(message)));
      // In a moment, when this batch's own early messages are in the room too.
      if (fids.length > 0) setImmediate(() => void this.#retry(fids));
      return refusals;
    };
  }

  async #retry(fids: readonly number[]): Promise<void> {
    for (const fid of fids) this.#options.onNews?.(fid);
    const messages = fids.flatMap((fid) => this.#waitingRoom.release(fid));
    try {
      while (messages.length > 0) await this.fromSync(messages.splice(0, MAX_BATCH_MESSAGES));
    } catch (error) {
      this.#options.logger.debug({ reason: messageOf(error) }, "dropped messages that were waiting");
    }
  }

  async #admit(batch: readonly Buffer[], last: Stage, origin: Origin): Promise<Outcome[]> {
    const bytes = batch.reduce((sum, message) => sum + message.length, 0);
    if (this.#queuedMessages + batch.length > MAX_QUEUED_MESSAGES || this.#queuedBytes + bytes > MAX_QUEUED_BYTES) {
      throw new HubError("unavailable", "the hub's queue is full; try again shortly");
    }
    this.#queuedMessages += batch.length;
    this.#queuedBytes += bytes;
    try {
      if (batch.length > MAX_DECODED_OUT_OF_TURN) await this.#takeTurn();
      const outcomes = batch.map((message) => catchRefusal(() => openMessage(message)));
      const stages = [...this.#checks, last];
      const lanes = this.#lanesOf(outcomes, origin);
      await Promise.all(lanes.map((lane) => this.#runStages(stages, outcomes, lane, origin === "peer")));
      return outcomes;
    } finally {
      this.#queuedMessages -= batch.length;
      this.#queuedBytes -= bytes;
    }
  }

  /** Large batches that come together are decoded one to a turn of the event loop, so that reads get in between. */
  #takeTurn(): Promise<void> {
    this.#lastTurn = this.#lastTurn.then(() => nextTurn());
    return this.#lastTurn;
  }

  /**
   * Which places of a batch go through the stages together. A client's batch keeps its order. A peer's has none, so
   * what must wait for an RPC goes apart. And no client waits for another's slow message.
   */
  #lanesOf(outcomes: readonly Outcome[], origin: Origin): number[][] {
    const [quick, slow]: [number[], number[]] = [[], []];
    const isSlow = (message: SignedMessage): boolean =>
      origin !== "client" &&
      (this.outside.mayBeNeededFor(message) || (origin === "clients" && hasInnerSignature(message)));
    outcomes.forEach((outcome, place) => {
      if (isAccepted(outcome)) (isSlow(outcome) ? slow : quick).push(place);
    });
    return origin === "clients" ? [quick, ...slow.map((place) => [place])] : [quick, slow];
  }

  /** Shows each stage the messages of a lane that are still in the running, and puts its refusals in their places. */
  async #runStages(stages: readonly Stage[], outcomes: Outcome[], lane: number[], isFromPeer: boolean): Promise<void> {
    let places = lane;
    for (const stage of stages) {
      if (places.length === 0) return;
      const messages = places.map((place) => outcomes[place] as SignedMessage);
      const refusals = await stage(messages);
      if (!refusals.some(Boolean)) continue;
      places = places.filter((place, index) => {
        const refusal = refusals[index];
        if (!refusal) return true;
        if (isFromPeer && refusal instanceof Premature) this.#waitingRoom.hold(messages[index] as SignedMessage);
        outcomes[place] = refusal;
        return false;
      });
    }
  }
}
