// Between grpc-js's calls and our handlers. Requests are decoded here, so that a malformed one gets an errCode too.
import { setImmediate } from "node:timers/promises";
import * as grpc from "@grpc/grpc-js";
import type { Logger } from "@lyman/common";
import { ERR_CODE_TRAILER, type Method } from "@lyman/protocol";
import { plainIp } from "../listener.ts";
import { grpcStatus, toHubError } from "./errors.ts";
import type { Caller, StreamCaller } from "./handlers.ts";
import type { OpenStreams } from "./open-streams.ts";

type UnaryCall = grpc.ServerUnaryCall<Buffer, Buffer>;
type StreamCall = grpc.ServerWritableStream<Buffer, Buffer> | grpc.ServerDuplexStream<Buffer, Buffer>;

export type UnaryHandler = (request: unknown, caller: Caller) => unknown;
export type StreamHandler = (request: unknown, caller: StreamCaller) => AsyncIterable<unknown>;

/** Of replies that have not left yet. grpc-js would queue sixteen replies, whatever their size. */
const MAX_UNSENT_BYTES = 128 * 1024;

function ipOfPeer(peer: string): string {
  return plainIp(peer.slice(0, peer.lastIndexOf(":")));
}

function callerOf(call: UnaryCall | StreamCall): Caller {
  return { ip: ipOfPeer(call.getPeer()), authorization: call.metadata.get("authorization")[0]?.toString() };
}

function toMetadata(headers: Record<string, string>): grpc.Metadata {
  return grpc.Metadata.fromHttp2Headers(headers);
}

export function toStatus(error: unknown, path: string, logger: Logger): grpc.StatusObject {
  const { errCode, message } = toHubError(error, path, logger);
  return { code: grpcStatus(errCode), details: message, metadata: toMetadata({ [ERR_CODE_TRAILER]: errCode }) };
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
  // The replies still have to go out after the last request.
  for await (const bytes of call.iterator({ destroyOnReturn: false })) {
    yield request.decode(bytes);
    // Requests that came together must not hold the event loop.
    await setImmediate();
  }
}

/** Takes the next reply only when there is room, so a caller that does not read costs nothing more. */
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
    // An empty reply takes room too.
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
        open: (headers: Record<string, string>) => call.sendMetadata(toMetadata(headers)),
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
