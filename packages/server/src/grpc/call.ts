import { constants, type IncomingHttpHeaders, type OutgoingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import type { Logger } from "@lyman/common";
import { HubError, MAX_REPLY_BYTES, MAX_REQUEST_BYTES } from "@lyman/protocol";
import { type Budgets, type Reservation, SMALL_BYTES } from "../limits/byte-budget.ts";
import type { Client } from "../limits/clients.ts";
import { CallError, errorTrailers, Status, type Trailers } from "./errors.ts";
import { ACCEPTED_ENCODINGS, type Frame, FrameReader, frame } from "./frames.ts";
import type { Caller } from "./handlers.ts";

export function replyHeaders(more?: Record<string, string>): OutgoingHttpHeaders {
  return {
    ":status": 200,
    "content-type": "application/grpc+proto",
    "grpc-accept-encoding": ACCEPTED_ENCODINGS,
    ...more,
  };
}

const OK: Trailers = { "grpc-status": Status.Ok, "grpc-message": "OK" };

const ignore = (): void => {};

const MS_PER_UNIT: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };
/** Node fires a longer timer at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface CallContext {
  budgets: Budgets;
  /** The headers of every reply, from `replyHeaders`. */
  headers: OutgoingHttpHeaders;
  logger: Logger;
}

/** One gRPC call, which is one HTTP/2 stream. Once the call is over, for whatever reason, sending does nothing. */
export class Call {
  readonly path: string;
  readonly caller: Caller;
  readonly #stream: ServerHttp2Stream;
  readonly #frames: FrameReader;
  readonly #context: CallContext;
  #largeRequest: Reservation | undefined;
  #largeReply: Reservation | undefined;
  /** What `writeLarge` has yet to write. */
  #restOfReply: Buffer | undefined;
  #releasesOnClose = false;
  #trailers: Trailers | undefined;

  constructor(stream: ServerHttp2Stream, headers: IncomingHttpHeaders, { ip, isLocal }: Client, context: CallContext) {
    this.path = headers[":path"] ?? "";
    this.caller = { ip, isLocal, authorization: headers.authorization, reserveReply: () => this.#reserveReply() };
    this.#stream = stream;
    this.#frames = new FrameReader(headers["grpc-encoding"]?.toString());
    this.#context = context;
    const timeout = headers["grpc-timeout"];
    if (timeout !== undefined) this.#setDeadline(timeout.toString());
  }

  get isOver(): boolean {
    return this.#trailers !== undefined || this.#stream.closed || this.#stream.destroyed;
  }

  /** The listener runs once, when all of the reply has been sent or the caller has gone. */
  onClose(listener: () => void): void {
    this.#stream.on("close", listener);
  }

  /** Reads the request of a call that has exactly one. The listener does not run if the call is over by then. */
  onRequest(listener: (request: Buffer) => void): void {
    let request: Frame | undefined;
    const step = (work: (chunk: Buffer) => void) => (chunk: Buffer) => {
      try {
        if (!this.isOver) work(chunk);
      } catch (error) {
        this.fail(error);
      }
    };
    const onData = (chunk: Buffer): void => {
      for (const message of this.#frames.read(chunk)) {
        if (request) throw new CallError(Status.Unimplemented, "this call takes only one request");
        request = message;
      }
      const wait = this.#reserveRequest(chunk);
      if (!wait) return;
      this.#stream.pause();
      wait.then(() => this.#stream.resume(), ignore);
    };
    const onEnd = (): void => {
      this.#frames.checkComplete();
      if (!request) throw new CallError(Status.Unimplemented, "this call needs a request");
      this.#largeRequest?.awaitServer();
      const message = this.#frames.smallMessageOf(request);
      if (message) listener(message);
      else this.#decompressLarge(request).then(step(listener), (error) => this.fail(error));
    };
    this.#stream.on("data", step(onData)).on("end", step(onEnd));
  }

  /** Reads a stream of requests, only as fast as they are taken. */
  async *requests(): AsyncGenerator<Buffer> {
    // The stream stays open after the last request, because replies may still have to be sent.
    for await (const chunk of this.#stream.iterator({ destroyOnReturn: false })) {
      for (const request of this.#frames.read(chunk)) {
        this.#largeRequest?.awaitServer();
        yield this.#frames.smallMessageOf(request) ?? (await this.#decompressLarge(request));
        this.#largeRequest?.release();
        this.#largeRequest = undefined;
      }
      await this.#reserveRequest(chunk);
    }
    this.#frames.checkComplete();
  }

  /** Sends the reply's headers, unless they have been sent. */
  open(headers?: Record<string, string>): void {
    const stream = this.#stream;
    if (stream.headersSent || this.isOver) return;
    const usual = this.#context.headers;
    stream.respond(headers ? { ...usual, ...headers } : usual, { waitForTrailers: true });
    stream.on("wantTrailers", () => {
      stream.sendTrailers(this.#trailers ?? OK);
      this.#dropUnreadRequests();
    });
  }

  /** `onSent` runs when the reply has left for the socket. */
  write(reply: Buffer, onSent: () => void): void {
    if (this.isOver) return;
    this.open();
    this.#awaitReader();
    this.#stream.write(frame(reply), onSent);
  }

  /** Whether the next reply must go by `writeLarge`. */
  get hasReservedReply(): boolean {
    return this.#largeReply !== undefined;
  }

  /** Sends a reply piece by piece, so that a slow client can be told from a stalled one. Then frees its reservation. */
  async writeLarge(framed: Buffer): Promise<void> {
    const reservation = this.#largeReply;
    reservation?.shrinkTo(framed.length);
    this.open();
    for (let at = 0; at < framed.length && !this.isOver; at += SMALL_BYTES) {
      this.#awaitReader();
      reservation?.awaitClient();
      this.#restOfReply = framed.subarray(at + SMALL_BYTES);
      await new Promise((sent) => this.#stream.write(framed.subarray(at, at + SMALL_BYTES), sent));
    }
    this.#restOfReply = undefined;
    // After a failure the rest of the reply is still in memory, until the stream closes.
    if (this.isOver) return;
    reservation?.release();
    this.#largeReply = undefined;
  }

  succeed(lastReply?: Buffer): void {
    if (this.isOver) return;
    this.open();
    this.#trailers = OK;
    this.#awaitReader();
    this.#stream.end(lastReply && frame(lastReply));
  }

  fail(error: unknown): void {
    if (this.isOver) return;
    this.#trailers = errorTrailers(error, this.path, this.#context.logger);
    this.#awaitReader();
    this.#largeReply?.awaitClient();
    if (this.#stream.headersSent) {
      // Clients report a frame that is cut short, and not the status that follows it.
      this.#stream.end(this.#restOfReply);
    } else {
      this.#stream.respond({ ...this.#context.headers, ...this.#trailers }, { endStream: true });
      this.#dropUnreadRequests();
    }
  }

  /** Call after each chunk. Returns a promise if the rest of a large request must wait for memory. */
  #reserveRequest(chunk: Buffer): Promise<void> | undefined {
    const bytes = this.#frames.expectedBytes;
    this.#largeRequest?.received(chunk.length);
    if (this.#largeRequest || bytes <= SMALL_BYTES || this.isOver) return undefined;
    const reservation = this.#reserve("requests", bytes);
    this.#largeRequest = reservation;
    return reservation.granted.then(() => reservation.awaitClient());
  }

  /** A small frame can hold a large request, which must wait for memory like any other. */
  async #decompressLarge(request: Frame): Promise<Buffer> {
    this.#largeRequest ??= this.#reserve("requests", MAX_REQUEST_BYTES);
    await this.#largeRequest.granted;
    return this.#frames.largeMessageOf(request);
  }

  /** A request is held until its reply has gone, so a client that does not read stalls the request's reservation too. */
  #awaitReader(): void {
    this.#largeRequest?.awaitClient();
  }

  async #reserveReply(): Promise<void> {
    this.#largeReply ??= this.#reserve("replies", MAX_REPLY_BYTES);
    await this.#largeReply.granted;
  }

  #reserve(budget: keyof Budgets, bytes: number): Reservation {
    if (this.isOver) throw new HubError("unavailable", "the call has ended");
    if (!this.#releasesOnClose) {
      this.#releasesOnClose = true;
      this.onClose(() => {
        this.#largeRequest?.release();
        this.#largeReply?.release();
      });
    }
    // Trailers would queue behind the unread reply, so only a reset can end a stalled call.
    const drop = (): void => this.#stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    return this.#context.budgets[budget].reserve(this.caller.ip, bytes, drop);
  }

  /** A caller that is still sending is told to stop. Node sends trailers in an immediate, so this waits for one. */
  #dropUnreadRequests(): void {
    const stream = this.#stream;
    if (stream.readableEnded) return;
    setImmediate(() => {
      stream.close();
      stream.removeAllListeners("readable").resume();
    });
  }

  #setDeadline(timeout: string): void {
    const [, amount, unit = ""] = /^(\d{1,8})([HMSmun])$/.exec(timeout) ?? [];
    const ms = Number(amount) * (MS_PER_UNIT[unit] ?? 0);
    if (Number.isNaN(ms)) {
      this.fail(new CallError(Status.Internal, "grpc-timeout is malformed"));
      return;
    }
    const expire = (): void => this.fail(new CallError(Status.DeadlineExceeded, "Deadline exceeded"));
    const timer = setTimeout(expire, Math.min(ms, MAX_TIMER_MS));
    this.onClose(() => clearTimeout(timer));
  }
}
