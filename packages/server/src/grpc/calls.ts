// Runs our handlers for calls. Requests are decoded here, so that a malformed one gets an errCode too.
import { setImmediate } from "node:timers/promises";
import type { Method } from "@lyman/protocol";
import type { Call } from "./call.ts";
import { frame } from "./frames.ts";
import type { Caller, StreamCaller } from "./handlers.ts";
import type { OpenStreams } from "./open-streams.ts";

export type UnaryHandler = (request: unknown, caller: Caller) => unknown;
export type StreamHandler = (request: unknown, caller: StreamCaller) => AsyncIterable<unknown>;

/** The limit on a stream's buffered replies. */
const MAX_UNSENT_BYTES = 128 * 1024;

export function serveUnary(call: Call, { request, response }: Method, handler: UnaryHandler): void {
  call.onRequest(async (bytes) => {
    try {
      const reply = response.encode(await handler(request.decode(bytes), call.caller));
      if (call.hasReservedReply) void call.writeLarge(frame(reply)).then(() => call.succeed());
      else call.succeed(reply);
    } catch (error) {
      call.fail(error);
    }
  });
}

async function* requestsOf(call: Call, { request }: Method): AsyncGenerator<unknown> {
  for await (const bytes of call.requests()) {
    yield request.decode(bytes);
    // Yield, so that a burst of requests does not block the event loop.
    await setImmediate();
  }
}

/** Pulls the next reply only while the send buffer is below its limit, so a slow reader cannot use more memory. */
async function sendAll(
  call: Call,
  replies: AsyncIterable<unknown>,
  { response }: Method,
  signal: AbortSignal,
): Promise<void> {
  let unsentBytes = 0;
  let wake = (): void => {};
  signal.addEventListener("abort", () => wake());
  for await (const reply of replies) {
    if (signal.aborted || call.isOver) return;
    if (call.hasReservedReply) {
      await call.writeLarge(frame(response.encode(reply)));
      continue;
    }
    const bytes = response.encode(reply);
    // Add a fixed overhead, so that empty replies count too.
    const size = bytes.length + 256;
    unsentBytes += size;
    call.write(bytes, () => {
      unsentBytes -= size;
      wake();
    });
    while (unsentBytes > MAX_UNSENT_BYTES && !signal.aborted) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }
}

export function serveStream(call: Call, method: Method, handler: StreamHandler, streams: OpenStreams): void {
  const stream = streams.open();
  const { signal } = stream;
  call.onClose(() => stream.abort());
  signal.addEventListener("abort", () => call.fail(signal.reason));
  const caller: StreamCaller = {
    ...call.caller,
    signal,
    end: (reason) => stream.abort(reason),
    open: (headers) => call.open(headers),
  };

  async function run(request: () => unknown): Promise<void> {
    try {
      await sendAll(call, handler(request(), caller), method, signal);
      call.succeed();
      stream.abort();
    } catch (error) {
      stream.abort(error);
    }
  }
  if (method.request.isStream) void run(() => requestsOf(call, method));
  else call.onRequest((bytes) => run(() => method.request.decode(bytes)));
}
