// Quick Auth, which turns a signed sign-in message into a token that an app's server can check by itself.
import type { Contracts } from "@lyman/chain";
import { newNonce, nonceIn, verifySignIn } from "@lyman/chain/sign-in";
import { ApiError, type Clock, messageOf } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { ShortLived } from "@lyman/sql/short-lived";
import type { FastifyInstance, FastifyRequest } from "fastify";
import * as z from "zod";
import type { Tokens } from "./tokens.ts";

export const NONCE_LIMITS = { lifetimeMs: 300_000, total: 100_000, perOwner: 1000 };

const domain = field.line(256);
const SIWF = z.object({
  message: field.signInMessage,
  domain,
  signature: field.signature,
  acceptAuthAddress: field.optional(z.boolean()),
});
const JWT = z.object({ token: z.string(), domain });
const CODES: Readonly<Record<number, string>> = { 400: "invalid_params", 404: "not_found", 429: "rate_limited" };

interface QuickAuthParts {
  nonces: ShortLived<true>;
  tokens: Tokens;
  contracts: Contracts;
  clock: Clock;
  /** The service's origins. The first is the usual one. */
  issuers(): string[];
}

export function quickAuthError({ code, status, message }: ApiError): object {
  return { error: code ?? CODES[status] ?? (status < 500 ? "invalid_request" : "unavailable"), error_message: message };
}

export function addQuickAuthRoutes(
  api: FastifyInstance,
  { nonces, tokens, contracts, clock, issuers }: QuickAuthParts,
): void {
  // A client demands the very origin that it was given. Only our own count, since anyone can send any Host.
  const issuerFor = ({ headers, host }: FastifyRequest): string =>
    issuers().find((origin) => new URL(origin).host === (headers["x-forwarded-host"] ?? host)) ?? String(issuers()[0]);

  api.post("/nonce", async ({ client }) => {
    const nonce = newNonce();
    await nonces.add(nonce, true, client.ip);
    return { nonce };
  });

  api.post("/verify-siwf", async (request) => {
    const signIn = parse(SIWF, request.body);
    const nonce = nonceIn(signIn.message);
    if (!nonce || !(await nonces.take(nonce))) {
      const message = "the message's nonce is not from /nonce, or is used or over five minutes old";
      throw new ApiError(400, message, { code: "invalid_nonce" });
    }
    const verdict = await verifySignIn(contracts, signIn, clock());
    if ("problem" in verdict) throw new ApiError(400, verdict.problem, { code: "invalid_signature" });
    return { valid: true, token: await tokens.sign(verdict.fid, signIn.domain, issuerFor(request)) };
  });

  api.get("/verify-jwt", async ({ query }) => {
    const { token, domain } = parse(JWT, query);
    return tokens.verify(token, domain, issuers()).catch((error) => {
      throw new ApiError(400, messageOf(error), { code: "invalid_token" });
    });
  });

  api.get("/.well-known/jwks.json", async () => tokens.keySet);

  api.get("/.well-known/openid-configuration", async (request) => ({
    issuer: issuerFor(request),
    jwks_uri: `${issuerFor(request)}/.well-known/jwks.json`,
  }));
}
