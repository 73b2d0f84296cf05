import { setTimeout } from "node:timers/promises";
import type * as core from "@farcaster/core";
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

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

export interface SubscribeOptions {
  /** Ends the subscription, as `close` does. */
  signal?: AbortSignal;
  /** Called if the hub no longer has the next events. With it the subscription goes on; without it, it fails. */
  onGap?(gap: { fromId: number; oldestId: number }): void;
  /** Called each time the connection breaks or cannot be made again. */
  onRetry?(error: Error): void;
}

/** Gives each event once and in order, across broken connections. Leaving a loop over it closes it. */
export class Subscription implements AsyncIterable<core.HubEvent> {
  /** Resolves once no later event can be missed. Only this first connection is not tried again. */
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
    // A caller may leave it to the loop to report the failure.
    this.ready.catch(() => {});
  }

  /** Where a later subscription would go on from. Known once it is `ready`. */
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

  async #reopen(cause: unknown): Promise<Stream> {
    for (let [error, waitMs] = [cause, FIRST_RETRY_MS]; ; waitMs = Math.min(2 * waitMs, LONGEST_RETRY_MS)) {
      const { signal } = this.#closing;
      if (signal.aborted || !(error instanceof HubError && error.errCode.startsWith("unavailable"))) throw error;
      this.#options.onRetry?.(toCoreError(error) as Error);
      try {
        await setTimeout(waitMs, undefined, { signal });
        return await this.#open();
      } catch (next) {
        error = next;
      }
    }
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

  /** Returns why the stream ended. */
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
