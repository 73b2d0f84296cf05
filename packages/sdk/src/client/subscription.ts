import type * as core from "@farcaster/core";
import { retry } from "@lyman/common/retry";
import {
  EVENT_IDS_PER_MS,
  EVENT_LOG_HEADER,
  FARCASTER_EPOCH_MS,
  FROM_EVENT_HEADER,
  HubError,
  HubEvent,
  hubService,
  OLDEST_EVENT_HEADER,
  type SubscribeRequest,
} from "@lyman/protocol";
import type { Channel, Stream } from "../transport/channel.ts";
import { toCoreError } from "./core-errors.ts";
import { RecentEvents } from "./recent-events.ts";

const RECONNECT_BACKOFF = { firstMs: 100, maxMs: 2000 };
/** Hubs accept clocks that are this far apart, and a healthy network agrees in a small part of this time. */
const DEFAULT_REWIND_MS = 600_000;

export interface SubscribeOptions {
  /** Ends the subscription, as `close` does. */
  signal?: AbortSignal;
  /** Called if the hub no longer has the next events. Without this callback, a gap fails the subscription. */
  onGap?(gap: { fromId: number; oldestId: number }): void;
  /** Called before each reconnect, with the error that broke the connection or failed the last attempt. */
  onRetry?(error: Error): void;
  /** The log to which `fromId` belongs: the `eventLogId` of an earlier subscription. */
  eventLogId?: string;
  /** How far to go back if the hub has another log, as after a failover or a restore. By default ten minutes. */
  rewindMs?: number;
  /** Called before such a rewind, with the id from which the subscription goes on. If it throws, the subscription fails. */
  onLogChange?(change: { eventLogId: string; fromId: number }): void;
}

/** Yields each event of a log once and in order, reconnecting as needed. Leaving a `for await` loop over it closes it. */
export class Subscription implements AsyncIterable<core.HubEvent> {
  /** Resolves once the hub has started the stream, so no later event is missed. The first connection is not retried. */
  readonly ready: Promise<void>;
  readonly #channel: Channel;
  readonly #request: SubscribeRequest;
  readonly #options: SubscribeOptions;
  readonly #closing = new AbortController();
  readonly #events: AsyncGenerator<core.HubEvent>;
  readonly #recent: RecentEvents;
  #eventLogId: string | undefined;

  /** @internal */
  constructor(channel: Channel, request: SubscribeRequest, options: SubscribeOptions, clientClosing: AbortSignal) {
    this.#channel = channel;
    this.#request = request;
    this.#options = options;
    this.#eventLogId = request.fromId === undefined ? undefined : options.eventLogId;
    this.#recent = new RecentEvents(options.rewindMs ?? DEFAULT_REWIND_MS);
    for (const signal of [clientClosing, options.signal]) {
      if (signal?.aborted) this.close();
      signal?.addEventListener("abort", () => this.close(), { signal: this.#closing.signal });
    }
    const first = this.#open();
    this.#events = this.#follow(first);
    this.ready = first.then(
      () => {},
      (error) => Promise.reject(toCoreError(error)),
    );
    // A caller need not await `ready`: iterating reports the same failure.
    this.ready.catch(() => {});
  }

  /** The `fromId` with which a later subscription would resume. It is known once `ready` resolves. */
  get nextId(): number | undefined {
    return this.#request.fromId;
  }

  /** The log to which `nextId` belongs. Save the two together. Undefined for a hub that names no log. */
  get eventLogId(): string | undefined {
    return this.#eventLogId;
  }

  [Symbol.asyncIterator](): AsyncGenerator<core.HubEvent> {
    return this.#events;
  }

  close(): void {
    this.#closing.abort();
  }

  async #open(): Promise<Stream> {
    const { path, request } = hubService.subscribe;
    const stream = await this.#channel.openStream(path, request.encode(this.#request), this.#closing.signal);
    const eventLogId = stream.header(EVENT_LOG_HEADER);
    if (eventLogId && this.#eventLogId && eventLogId !== this.#eventLogId) {
      stream.cancel();
      this.#rewind(eventLogId);
      return this.#open();
    }
    this.#eventLogId = eventLogId;
    const [from, oldest] = [stream.header(FROM_EVENT_HEADER), stream.header(OLDEST_EVENT_HEADER)];
    try {
      if (oldest) this.#reportGap(Number(from), Number(oldest));
    } catch (error) {
      stream.cancel();
      throw error;
    }
    if (from) this.#request.fromId = Number(oldest ?? from);
    return stream;
  }

  /**
   * Each hub merges a message at its own moment, so another log may hold events before our position that we never saw.
   * Ids count time, which makes an earlier id a safe start in whichever log answers next.
   */
  #rewind(eventLogId: string): void {
    const { rewindMs = DEFAULT_REWIND_MS, onLogChange } = this.#options;
    // The former log's ids may be in the future, if its hub's clock was ever fast.
    const lastId = Math.min(this.#request.fromId ?? 0, (Date.now() - FARCASTER_EPOCH_MS) * EVENT_IDS_PER_MS);
    const fromId = Math.max(0, Math.floor(lastId - rewindMs * EVENT_IDS_PER_MS));
    onLogChange?.({ eventLogId, fromId });
    this.#request.fromId = fromId;
    this.#eventLogId = undefined;
    this.#recent.changeLog(fromId);
  }

  #reportGap(fromId: number, oldestId: number): void {
    const { onGap } = this.#options;
    if (!onGap)
      throw new HubError("not_found", `the hub no longer has the events from id ${fromId} to ${oldestId - 1}`);
    onGap({ fromId, oldestId });
  }

  /** Reconnects. The broken stream counts as the first failure, so `onRetry` and a delay precede the first attempt. */
  #reopen(cause: unknown): Promise<Stream> {
    let attempts = 0;
    return retry(() => (attempts++ === 0 ? Promise.reject(cause) : this.#open()), {
      backoff: RECONNECT_BACKOFF,
      shouldRetry: (error) => error instanceof HubError && error.errCode.startsWith("unavailable"),
      onRetry: (error) => this.#options.onRetry?.(toCoreError(error) as Error),
      signal: this.#closing.signal,
    });
  }

  async *#follow(first: Promise<Stream>): AsyncGenerator<core.HubEvent> {
    try {
      let stream = await first;
      while (true) {
        const whyItEnded = yield* this.#read(stream);
        stream = await this.#reopen(whyItEnded);
      }
    } catch (error) {
      if (!this.#closing.signal.aborted) throw toCoreError(error);
    } finally {
      this.close();
    }
  }

  /** Yields the stream's events, then returns the error that ended it. */
  async *#read({ replies }: Stream): AsyncGenerator<core.HubEvent, unknown> {
    try {
      for await (const bytes of replies) {
        this.#closing.signal.throwIfAborted();
        const event = HubEvent.decode(bytes);
        this.#request.fromId = event.id + 1;
        if (!this.#recent.isRepeat(bytes, event.id)) yield event;
      }
      return new HubError("unavailable", "the hub ended the stream");
    } catch (error) {
      return error;
    }
  }
}
