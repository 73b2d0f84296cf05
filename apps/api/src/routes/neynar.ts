// What Neynar's routes share: the API key, the app's own signers, and the shape of an error.
import { ApiError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import type { FastifyInstance, FastifyRequest, HTTPMethods } from "fastify";
import * as z from "zod";
import type { KeyRow } from "../store/schema.ts";
import type { Parts } from "./parts.ts";

const NEYNAR_PREFIX = "/v2/farcaster/";

/** Where Neynar has routes. We serve only some. */
export const NEYNAR_PREFIXES = [
  NEYNAR_PREFIX,
  "/f/app/",
  "/v1/farcaster/",
  "/v2/fungible",
  "/v2/onchain/",
  "/v2/signature/",
  "/v2/stp/",
  "/v2/studio/",
  "/portal/",
];

const CODES: Readonly<Record<number, string>> = {
  400: "InvalidField",
  401: "Unauthorized",
  403: "SignerNotApproved",
  404: "NotFound",
  429: "RateLimitExceeded",
  501: "NotImplemented",
  503: "ServiceUnavailable",
};

export function neynarError({ message, code, field: property, status }: ApiError): object {
  return { message, code: code ?? CODES[status], property, status };
}

export const signerUuid = field.custom("must be a UUID", (given) => z.guid().safeParse(given).data?.toLowerCase());

/** Adds a route that needs an API key. `handle` receives the calling app's name, and the query or the body. */
export type AddRoute = (
  method: HTTPMethods,
  path: string,
  handle: (app: string, input: unknown, request: FastifyRequest) => Promise<object>,
) => void;

export function neynarRouter(api: FastifyInstance, { apiKeys }: Parts): AddRoute {
  const apps = new WeakMap<FastifyRequest, string>();
  // An onRequest hook, so that the body of an unauthenticated request is never read.
  async function authenticate(request: FastifyRequest): Promise<void> {
    // Neynar's older SDKs name the header api_key.
    const apiKey = request.headers["x-api-key"] ?? request.headers.api_key;
    const app = apiKey && (await apiKeys.appOf(String(apiKey)));
    if (!app) throw ApiError.ofField("x-api-key", apiKey ? "is unknown, or revoked" : "is required", 401);
    apps.set(request, app);
  }
  return (method, path, handle) =>
    api.route({
      method,
      url: NEYNAR_PREFIX + path,
      onRequest: authenticate,
      handler: (request) =>
        handle(apps.get(request) as string, method === "GET" ? request.query : request.body, request),
    });
}

/** Another app's signer gets the same 404 as a signer that does not exist. */
export async function ownSigner({ keys }: Parts, app: string, uuid: string): Promise<KeyRow> {
  const signer = await keys.managed(app, uuid);
  if (signer) return signer;
  throw ApiError.ofField("signer_uuid", "is not a signer of this app", 404);
}

/** Throws unless the signer is approved and no removal is pending. A removal would delete the new messages. */
export async function approvedSigner(parts: Parts, app: string, uuid: string): Promise<KeyRow & { fid: number }> {
  const stored = await ownSigner(parts, app, uuid);
  const signer = stored.sent_fid ? await parts.status.refresh(stored) : stored;
  if (signer.status !== "approved")
    throw ApiError.ofField("signer_uuid", `is not approved; its status is ${signer.status}`, 403);
  if (parts.keys.isAwaitingChain(signer)) throw ApiError.ofField("signer_uuid", "is being revoked", 403);
  return signer as KeyRow & { fid: number };
}
