// Adapts our handlers to grpc-js's calls. Requests are decoded here, so that a malformed one gets an errCode too.
import { setImmediate } from "node:timers/promises";
import * as grpc from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { ERR_CODE_TRAILER, type Method, REASON_TRAILER, SNAPCHAIN_CODE_TRAILER } from "@lyman/protocol";
import { plainIp } from "../listener.ts";
import { grpcStatus, toHubError } from "./errors.ts";
import type { Caller, StreamCaller } from "./handlers.ts";
import type { OpenStreams } from "./open-streams.ts";

type UnaryCall = grpc.ServerUnaryCall<Buffer, Buffer>;
type StreamCall = grpc.ServerWritableStream<Buffer, Buffer> | grpc.ServerDuplexStream<Buffer, Buffer>;

export type UnaryHandler = (request: unknown, caller: Caller) => unknown;
export type StreamHandler = (request: unknown, caller: StreamCaller) => AsyncIterable<unknown>;

/** The limit on a stream's buffered replies. By itself, grpc-js would buffer sixteen replies of any size. */
const MAX_UNSENT_BYTES = 128 * 1024;

function callerOf(call: UnaryCall | StreamCall): Caller {
  const peer = call.getPeer();
  const ip = plainIp(peer.slice(0, peer.lastIndexOf(":")));
  return { ip, authorization: call.metadata.get("authorization")[0]?.toString() };
}

export function toStatus(error: unknown, path: string, logger: Logger): grpc.StatusObject {
  const { errCode, message, reason } = toHubError(error, path, logger);
  const trailers = {
    [ERR_CODE_TRAILER]: errCode,
    [SNAPCHAIN_CODE_TRAILER]: errCode,
    ...(reason && { [REASON_TRAILER]: reason }),
  };
  return { code: grpcStatus(errCode), details: message, metadata: grpc.Metadata.fromHttp2Headers(trailers) };
}

export function unaryCall(
  { path, request, response }: Method,
  handler: UnaryHandler,
  logger: Logger,
): grpc.handleUnaryCall<Buffer, Buffer> {
  return async (call, reply) => {
    try {
      reply(null, response.encode(await handler(request.decode(call.request), callerOf(call))));
    } catch (error) {
      reply(toStatus(error, path, logger));
    }
  };
}

async function* requestsOf(
  call: grpc.ServerDuplexStream<Buffer, Buffer>,
  { request }: Method,
): AsyncGenerator<unknown> {
  // Keep the call open after the last request, because replies may still have to be sent.
  for await (const bytes of call.iterator({ destroyOnReturn: false })) {
    yield request.decode(bytes);
    // Yield, so that a burst of requests does not block the event loop.
    await setImmediate();
  }
}

/** Pulls the next reply only while the send buffer is below its limit, so a slow reader cannot use more memory. */
async function sendAll(
  call: StreamCall,
  replies: AsyncIterable<unknown>,
  { response }: Method,
  signal: AbortSignal,
): Promise<void> {
  let unsentBytes = 0;
  let wake = (): void => {};
  signal.addEventListener("abort", () => wake());
  for await (const reply of replies) {
    signal.throwIfAborted();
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

export function streamCall(
  method: Method,
  handler: StreamHandler,
  streams: OpenStreams,
  logger: Logger,
): (call: StreamCall) => Promise<void> {
  return async (call) => {
    const stream = streams.open();
    const { signal } = stream;
    call.on("cancelled", () => stream.abort());
    signal.addEventListener("abort", () => {
      if (!call.cancelled && !call.writableEnded) call.emit("error", toStatus(signal.reason, method.path, logger));
    });
    try {
      const caller = {
        ...callerOf(call),
        signal,
        end: (reason: unknown) => stream.abort(reason),
        open: (headers: Record<string, string>) => call.sendMetadata(grpc.Metadata.fromHttp2Headers(headers)),
      };
      const request = "request" in call ? method.request.decode(call.request) : requestsOf(call, method);
      await sendAll(call, handler(request, caller), method, signal);
      signal.throwIfAborted();
      call.end();
      stream.abort();
    } catch (error) {
      stream.abort(error);
    }
  };
}
