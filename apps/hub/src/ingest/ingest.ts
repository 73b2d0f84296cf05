import { EventEmitter } from "node:events";
import { batcher, type Clock, type Logger, messageOf } from "@lyman/common";
import {
  catchHubError,
  type ErrCode,
  enabledFids,
  type FarcasterNetwork,
  type FnameTransfer,
  ForgeryError,
  HubError,
  MAX_BATCH_MESSAGES,
  MissingDependencyError,
  type OnChainEvent,
  type SignedMessage,
} from "@lyman/protocol";
import type { ChainProgress, Charge, MergeOptions, Progress, Rejections, Storage } from "@lyman/storage";
import { ExternalChecks } from "../external/checks.ts";
import type { Sources } from "../external/sources.ts";
import { restatementLimit } from "../rate-limits.ts";
import { IngestQueue, isAccepted, type Outcome } from "./ingest-queue.ts";
import { PendingMessages } from "./pending-messages.ts";
import {
  cheapChecks,
  externalCheck,
  hasInnerSignature,
  innerSignatureCheck,
  type Stage,
  signatureCheck,
  unlessRefused,
} from "./stages.ts";
import { Verifier, type VerifierOptions } from "./verifier.ts";

/** "waiting" is the retry of a pending message. "upstream" occurs only on a mirror. */
export const SOURCES = ["client", "gossip", "sync", "import", "waiting", "upstream"] as const;
export type Source = (typeof SOURCES)[number];

interface IngestOptions {
  verifier?: VerifierOptions["kind"];
  storage: Storage;
  sources: Sources;
  /** Undefined to take the messages of any network. */
  network: FarcasterNetwork | undefined;
  clock: Clock;
  logger: Logger;
  /** The rate limit per fid. */
  chargeFid: Charge;
  /** Has the last word on a peer's message, just before it is queued for the merge. */
  refuseFromPeer?(message: SignedMessage): HubError | undefined;
}

interface IngestEvents {
  /** Merged messages that this hub should gossip, because the network has not seen them. */
  publish: [messages: SignedMessage[]];
  /** The keys, storage or names of these fids have changed, so messages that were rejected may now merge. */
  fidsChanged: [fids: readonly number[]];
  /** A peer's message was rejected for lack of a chain event, a key, a name or a loan. */
  missingDependency: [message: SignedMessage, error: HubError, peerId: string];
  /** A client's message was rejected. The message is undefined if it could not be decoded. */
  refused: [message: SignedMessage | undefined, error: HubError];
  outcomes: [source: Source, outcomes: readonly Outcome[]];
}

type OnMissing = (message: SignedMessage, error: HubError) => void;

type GossipVerdict = "forward" | "drop" | "forged";

/** The rejections of a message that is valid, but that its set did not keep. */
const NOT_KEPT = new Set<ErrCode>(["bad_request.duplicate", "bad_request.conflict", "bad_request.prunable"]);

const isValid = (outcome: Outcome): boolean => isAccepted(outcome) || NOT_KEPT.has(outcome.errCode);

function indexesWhere(outcomes: readonly Outcome[], isWanted = (_: SignedMessage): boolean => true): number[] {
  const indexes: number[] = [];
  outcomes.forEach((outcome, at) => {
    if (isAccepted(outcome) && isWanted(outcome)) indexes.push(at);
  });
  return indexes;
}

/** Clients, gossip, sync and imports all get the same rules: decode, cheap checks, verify, merge. */
export class Ingest extends EventEmitter<IngestEvents> {
  readonly external: ExternalChecks;
  readonly verifier: Verifier;
  readonly #options: IngestOptions;
  readonly #pending = new PendingMessages();
  readonly #checks: readonly Stage[];
  readonly #chargeRestatement: MergeOptions["chargeRestatement"];
  readonly #queue = new IngestQueue();
  readonly #submitBatched = batcher(MAX_BATCH_MESSAGES, (opened: Outcome[]) => this.#submit(opened));

  constructor(options: IngestOptions) {
    super();
    const { storage, sources, network, clock } = options;
    this.#options = options;
    this.verifier = new Verifier({ kind: options.verifier, logger: options.logger });
    this.#chargeRestatement = restatementLimit(clock);
    this.external = new ExternalChecks(sources, storage, (transfers) => this.fromFnames(transfers), clock);
    this.#checks = [
      cheapChecks(storage, network, clock),
      signatureCheck(this.verifier),
      innerSignatureCheck,
      externalCheck(this.external, storage),
    ];
  }

  get queueDepths(): Record<string, number> {
    return { ingest: this.#queue.depth, pending_messages: this.#pending.depth, external_checks: this.external.depth };
  }

  /** Returns one outcome for each message, in order. */
  fromClient(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#queue.admit(batch, (opened) => this.#submit(opened));
  }

  /** Batches concurrent submissions. A message that needs a slow check runs alone, so that it delays no other. */
  async oneFromClient(bytes: Buffer): Promise<Outcome> {
    const [outcome] = await this.#queue.admit([bytes], async (opened) => {
      const [message] = opened;
      const isQuick = isAccepted(message) && !hasInnerSignature(message) && !this.external.mayBeNeededFor(message);
      if (!isQuick) return this.#submit(opened);
      try {
        return [await this.#submitBatched(message)];
      } catch (error) {
        // An internal error aborts the whole batch. Another message may be the cause, so retry this message alone.
        if (error instanceof HubError) throw error;
        return this.#submit(opened);
      }
    });
    return outcome as Outcome;
  }

  /** A message over its fid's rate limit is not forwarded, but is still merged so that hubs do not diverge. */
  async fromGossip(batch: readonly Buffer[], peerId?: string): Promise<GossipVerdict> {
    const toForward = new Set<SignedMessage>();
    const charge: Charge = (message, units, onAbort) => {
      if (!this.#options.chargeFid(message, units, onAbort)) toForward.add(message);
      return undefined;
    };
    const outcomes = await this.#fromPeer("gossip", batch, peerId, { charge });
    if (outcomes.some((outcome) => outcome instanceof ForgeryError) && !outcomes.some(isValid)) return "forged";
    if (outcomes.every(isValid)) return toForward.size > 0 ? "forward" : "drop";
    // Gossip forwards a bundle whole or not at all, so the valid messages are republished in a new bundle.
    if (toForward.size > 0) this.emit("publish", [...toForward]);
    return "drop";
  }

  fromSync(batch: readonly Buffer[], peerId?: string): Promise<Outcome[]> {
    return this.#fromPeer("sync", batch, peerId);
  }

  /** Imports follow the rules of sync, but keep their order, and a rejected message is never retried. */
  fromImport(batch: readonly Buffer[]): Promise<Outcome[]> {
    return this.#queue.admit(batch, async (opened) => {
      const outcomes = await this.#runStages(this.#merge({}), opened, indexesWhere(opened));
      this.emit("outcomes", "import", outcomes);
      return outcomes;
    });
  }

  /** Runs every check except storage limits and conflicts, and stores none of the messages. */
  validate(batch: readonly Buffer[]): Promise<Outcome[]> {
    const { storage } = this.#options;
    const checkAuthorized: Stage = async (messages) =>
      messages.map((message) => catchHubError(() => void storage.checkAuthorized(message)));
    return this.#queue.admit(batch, (opened) => this.#runStages(checkAuthorized, opened, indexesWhere(opened)));
  }

  async fromChain(
    events: readonly OnChainEvent[],
    progress?: ChainProgress,
    reading?: Parameters<Storage["mergeChainEvents"]>[2],
  ): Promise<Rejections> {
    const { storage } = this.#options;
    // A reorg that undoes a key's removal or a transfer can make pending messages valid too.
    const undone = reading ? storage.recentBlocks.replacedBy(reading) : [];
    const rejections = await storage.mergeChainEvents(events, progress, reading);
    void this.#retryPending([...events, ...undone].map(({ fid }) => fid));
    return rejections;
  }

  async fromFnames(transfers: readonly FnameTransfer[], progress?: Progress): Promise<Rejections> {
    const rejections = await this.#options.storage.mergeFnames(transfers, progress);
    void this.#retryPending(transfers.flatMap(({ proof }, index) => (rejections[index] ? [] : proof.fid)));
    return rejections;
  }

  close(): Promise<void> {
    return this.verifier.close();
  }

  async #submit(opened: Outcome[]): Promise<Outcome[]> {
    const merge = this.#merge({ isFromClient: true, charge: this.#options.chargeFid });
    const outcomes = await this.#runStages(merge, [...opened], indexesWhere(opened));
    for (const [index, outcome] of outcomes.entries()) {
      const message = opened[index];
      if (!isAccepted(outcome)) this.emit("refused", isAccepted(message) ? message : undefined, outcome);
    }
    this.emit("outcomes", "client", outcomes);
    this.emit("publish", outcomes.filter(isAccepted));
    return outcomes;
  }

  /** A peer's batch may be reordered, so messages that may need an RPC run as a separate batch and delay no others. */
  #fromPeer(source: Source, batch: readonly Buffer[], peerId?: string, options: MergeOptions = {}): Promise<Outcome[]> {
    const onMissing: OnMissing = (message, error) => {
      this.#pending.hold(message);
      if (peerId) this.emit("missingDependency", message, error, peerId);
    };
    const merge = unlessRefused(this.#options.refuseFromPeer, this.#merge(options));
    return this.#queue.admit(batch, async (opened) => {
      const lanes = [false, true].map((isSlow) =>
        indexesWhere(opened, (message) => this.external.mayBeNeededFor(message) === isSlow),
      );
      await Promise.all(lanes.map((lane) => this.#runStages(merge, opened, lane, onMissing)));
      this.emit("outcomes", source, opened);
      return opened;
    });
  }

  #merge(options: MergeOptions): Stage {
    const mergeOptions = { ...options, chargeRestatement: this.#chargeRestatement };
    return async (messages) => {
      const rejections = await this.#options.storage.mergeMessages(messages, mergeOptions);
      const fids: number[] = [];
      for (const [index, message] of messages.entries()) if (!rejections[index]) fids.push(...enabledFids(message));
      // Defer the retry until this batch's own rejected messages are pending, so that they are retried too.
      if (fids.length > 0) setImmediate(() => void this.#retryPending(fids));
      return rejections;
    };
  }

  async #retryPending(fids: readonly number[]): Promise<void> {
    this.emit("fidsChanged", fids);
    const messages = fids.flatMap((fid) => this.#pending.release(fid));
    try {
      while (messages.length > 0) await this.#fromPeer("waiting", messages.splice(0, MAX_BATCH_MESSAGES));
    } catch (error) {
      this.#options.logger.debug({ reason: messageOf(error) }, "dropped pending messages");
    }
  }

  /** Runs the messages at the `lane` indexes through the stages. In `outcomes`, an error replaces each rejected one. */
  async #runStages(last: Stage, outcomes: Outcome[], lane: number[], onMissing?: OnMissing): Promise<Outcome[]> {
    let indexes = lane;
    for (const stage of [...this.#checks, last]) {
      if (indexes.length === 0) break;
      const messages = indexes.map((at) => outcomes[at] as SignedMessage);
      const rejections = await stage(messages);
      if (!rejections.some(Boolean)) continue;
      indexes = indexes.filter((at, index) => {
        const rejection = rejections[index];
        if (!rejection) return true;
        if (rejection instanceof MissingDependencyError) onMissing?.(messages[index] as SignedMessage, rejection);
        outcomes[at] = rejection;
        return false;
      });
    }
    return outcomes;
  }
}
