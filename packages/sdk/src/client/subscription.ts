import type * as core from "@farcaster/core";
import { retry } from "@lyman/common/retry";
import {
  FROM_EVENT_HEADER,
  HubError,
  HubEvent,
  hubService,
  OLDEST_EVENT_HEADER,
  type SubscribeRequest,
} from "@lyman/protocol";
import type { Channel, Stream } from "../transport/channel.ts";
import { toCoreError } from "./core-errors.ts";

const RECONNECT_BACKOFF = { firstMs: 100, maxMs: 2000 };

export interface SubscribeOptions {
  /** Ends the subscription, as `close` does. */
  signal?: AbortSignal;
  /** Called if the hub no longer has the next events. Without this callback, a gap fails the subscription. */
  onGap?(gap: { fromId: number; oldestId: number }): void;
  /** Called before each reconnect, with the error that broke the connection or failed the last attempt. */
  onRetry?(error: Error): void;
}

/** Yields each event once and in order, reconnecting as needed. Leaving a `for await` loop over it closes it. */
export class Subscription implements AsyncIterable<core.HubEvent> {
  /** Resolves once the hub has started the stream, so no later event is missed. The first connection is not retried. */
  readonly ready: Promise<void>;
  readonly #channel: Channel;
  readonly #request: SubscribeRequest;
  readonly #options: SubscribeOptions;
  readonly #closing = new AbortController();
  readonly #events: AsyncGenerator<core.HubEvent>;

  /** @internal */
  constructor(channel: Channel, request: SubscribeRequest, options: SubscribeOptions, clientClosing: AbortSignal) {
    this.#channel = channel;
    this.#request = request;
    this.#options = options;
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

  [Symbol.asyncIterator](): AsyncGenerator<core.HubEvent> {
    return this.#events;
  }

  close(): void {
    this.#closing.abort();
  }

  async #open(): Promise<Stream> {
    const { path, request } = hubService.subscribe;
    const stream = await this.#channel.openStream(path, request.encode(this.#request), this.#closing.signal);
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
        yield event;
      }
      return new HubError("unavailable", "the hub ended the stream");
    } catch (error) {
      return error;
    }
  }
}
