// One HTTP request and its reply, within the limits on bytes in flight.
import type { ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { HubError, MAX_REPLY_BYTES } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import type { Caller } from "@lyman/server/grpc";
import { type Budgets, type Reservation, SMALL_BYTES } from "@lyman/server/limits";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { Guards } from "../guards/guards.ts";

/** Yields the same text as JSON.stringify, in pieces: each item of a list at the top level is one. */
function* jsonPieces(json: Json): Generator<string> {
  let separator = "{";
  for (const [name, value] of Object.entries(json)) {
    if (value === undefined) continue;
    yield `${separator}${JSON.stringify(name)}:`;
    separator = ",";
    if (Array.isArray(value) && value.length > 0) {
      for (const [index, item] of value.entries()) yield (index === 0 ? "[" : ",") + JSON.stringify(item);
      yield "]";
    } else yield JSON.stringify(value);
  }
  yield separator === "{" ? "{}" : "}";
}

function reserve(budget: Budgets["replies"], ip: string, bytes: number, response: ServerResponse): Reservation {
  if (response.closed) throw new HubError("unavailable", "the call has ended");
  const reservation = budget.reserve(ip, bytes, () => response.destroy());
  response.on("close", () => reservation.release());
  return reservation;
}

/** A hook that leaves a large body unread until there is memory for it. */
export async function reserveBody({ requests }: Budgets, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  const { headers, routeOptions, client, raw } = request;
  const bytes = headers["transfer-encoding"] ? routeOptions.bodyLimit : Number(headers["content-length"] ?? 0);
  // A body that is over the limit is rejected unread.
  if (bytes <= SMALL_BYTES || bytes > routeOptions.bodyLimit) return;
  const reservation = reserve(requests, client.ip, bytes, reply.raw);
  await reservation.granted;
  reservation.awaitClient();
  // A data listener would start the flow before Fastify listens, so it is added when Fastify starts the flow.
  raw
    .once("resume", () => raw.on("data", (chunk) => reservation.received(chunk.length)))
    .on("end", () => reservation.awaitServer());
}

export class Exchange {
  readonly caller: Caller;
  readonly #reply: FastifyReply;
  readonly #guards: Guards;
  #largeReply: Reservation | undefined;

  constructor({ client, headers }: FastifyRequest, reply: FastifyReply, guards: Guards) {
    this.#reply = reply;
    this.#guards = guards;
    const reserveReply = async (): Promise<void> => {
      this.#largeReply ??= reserve(guards.budgets.replies, client.ip, MAX_REPLY_BYTES, reply.raw);
      await this.#largeReply.granted;
    };
    this.caller = { ip: client.ip, isLocal: client.isLocal, authorization: headers.authorization, reserveReply };
  }

  turn(): Promise<void> | undefined {
    return this.#guards.pacing.turn(this.caller);
  }

  /** JSON can be six times the size of what it describes, so a large reply is written only as fast as it is read. */
  bodyOf(json: Json): Json | Readable {
    if (!this.#largeReply) return json;
    this.#reply.type("application/json; charset=utf-8");
    return Readable.from(this.#chunks(json, this.#largeReply), { objectMode: false });
  }

  async *#chunks(json: Json, reservation: Reservation): AsyncGenerator<string> {
    let chunk = "";
    for (const piece of jsonPieces(json)) {
      chunk += piece;
      if (chunk.length < SMALL_BYTES) continue;
      reservation.awaitClient();
      yield chunk;
      reservation.awaitServer();
      chunk = "";
      await this.turn();
    }
    reservation.awaitClient();
    yield chunk;
  }
}
