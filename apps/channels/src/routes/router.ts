// Code that all routes share: token authentication, input parsing and the response envelope.
import { ApiError, unixSeconds } from "@lyman/common";
import { type HubLink, unlessNotFound } from "@lyman/sdk/hub-link";
import { readToken } from "@lyman/server/app-key-token";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance, FastifyRequest } from "fastify";
import * as z from "zod";
import type { Page } from "../store/paging.ts";
import type { Store } from "../store/store.ts";

type Method = "POST" | "PUT" | "PATCH" | "DELETE";

interface Reply {
  result: object;
  next?: Page<unknown>["next"];
}

export interface Parts {
  store: Store;
  hub: HubLink["client"];
  operators: readonly number[];
}

/** Accepts any text, because a malformed id is just a channel that does not exist. */
export const IN_CHANNEL = z.object({ channelId: z.string() });

/** Accepts channelKey for channelId, as Warpcast's examples do, and ignores empty parameters such as `cursor=`. */
function inputOf({ method, query, body }: FastifyRequest): unknown {
  const input =
    method === "GET" || method === "HEAD"
      ? Object.fromEntries(Object.entries(Object(query)).filter(([, value]) => value !== ""))
      : body;
  const { channelKey } = Object(input);
  return channelKey === undefined ? input : { channelId: channelKey, ...Object(input) };
}

export class Router {
  readonly #api: FastifyInstance;
  readonly #parts: Parts;

  constructor(api: FastifyInstance, parts: Parts) {
    this.#api = api;
    this.#parts = parts;
  }

  /** Adds a GET route. `answer` may call `caller`, which returns the token's fid, or undefined without a token. */
  read<Input>(
    path: string,
    schema: z.ZodType<Input>,
    answer: (input: Input, caller: () => Promise<number | undefined>) => Promise<Reply>,
  ): void {
    this.#api.get(path, (request) => answer(parse(schema, inputOf(request)), () => this.#callerOf(request)));
  }

  /** Adds a read that takes its input as a POST's body, because that may be too long for a URL. */
  lookUp<Input>(path: string, schema: z.ZodType<Input>, answer: (input: Input) => Promise<Reply>): void {
    this.#api.post(path, (request) => answer(parse(schema, request.body)));
  }

  /** @param work May return extra fields for the response, beside `success`. */
  write<Input>(
    method: Method,
    path: string,
    schema: z.ZodType<Input>,
    work: (input: Input, caller: number) => Promise<unknown>,
  ): void {
    this.#api.route({
      method,
      url: path,
      handler: async (request) => {
        const caller = requireCaller(await this.#callerOf(request));
        if (path.startsWith("/operator/") && !this.#parts.operators.includes(caller))
          throw new ApiError(403, "only the fids of --operators may do that");
        return { result: { success: true, ...Object(await work(parse(schema, inputOf(request)), caller)) } };
      },
    });
  }

  /** Returns the token's fid. The hub is asked on every request, so that a removed key stops working at once. */
  async #callerOf({ headers: { authorization } }: FastifyRequest): Promise<number | undefined> {
    if (!authorization) return undefined;
    const now = unixSeconds(this.#parts.store.clock());
    const { fid, key } = readToken(/^Bearer +(.*)/i.exec(authorization)?.[1] ?? "", now);
    const { signer } = (await unlessNotFound(this.#parts.hub.getSigner({ fid, signer: key }))) ?? {};
    if (signer && (signer.expiresAt ?? now) >= now) return fid;
    throw new ApiError(401, `the token's key is not an active signer of fid ${fid}`);
  }
}

export function requireCaller(caller: number | undefined): number {
  if (caller) return caller;
  throw new ApiError(401, "send a token, as Authorization: Bearer <token>");
}
