// The relay, which carries a site's request to the user's wallet, and the signed message back. Checking the signature
// is the site's job.
import { createHash, randomInt, timingSafeEqual } from "node:crypto";
import type { Contracts } from "@lyman/chain";
import { newNonce } from "@lyman/chain/sign-in";
import { ApiError, toHex } from "@lyman/common";
import { Protocol } from "@lyman/protocol";
import type { HubLink } from "@lyman/sdk/hub-link";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { ShortLived } from "@lyman/sql/short-lived";
import type { FastifyInstance, FastifyRequest } from "fastify";
import * as z from "zod";

export const CHANNEL_LIMITS = { lifetimeMs: 3_600_000, total: 100_000, perOwner: 1000 };

const TOKEN_CHARACTERS = "23456789ABCDEFGHJKLMNPQRSTUVWXYZ";
const TOKEN_LENGTH = 8;
const BEARER = new RegExp(`^Bearer +([${TOKEN_CHARACTERS}]{${TOKEN_LENGTH}})$`, "i");
const MAX_LISTED = 50;

const time = field.optional(z.iso.datetime({ offset: true, error: "must be a time in ISO 8601" }));
const shortText = field.optional(field.text(1024));

const NEW_CHANNEL = z.object({
  siweUri: field.url(2048),
  domain: z.string().regex(/^[a-z\d.-]{1,253}(:\d{1,5})?$/i, "must be a host name with an optional port"),
  nonce: field.optional(field.text(256)),
  notBefore: time,
  expirationTime: time,
  requestId: shortText,
  redirectUrl: field.optional(field.text(2048)),
  acceptAuthAddress: field.optional(z.boolean()),
});

const ANSWER = z.object({
  message: field.signInMessage,
  signature: field.hex(65),
  fid: field.fid,
  authMethod: z.enum(["custody", "authAddress"]).default("custody"),
  username: shortText,
  displayName: shortText,
  bio: shortText,
  pfpUrl: field.optional(field.url(2048)),
});

export interface Channel {
  state: "pending" | "completed";
  nonce: string;
  acceptAuthAddress: boolean;
  signatureParams: z.output<typeof NEW_CHANNEL>;
  metadata: { ip: string; userAgent: string };
}

interface RelayParts {
  channels: ShortLived<Channel>;
  contracts: Contracts;
  hub: HubLink["client"];
  relayKey: string;
  walletUrl(): string;
}

export function relayError({ code, status, message }: ApiError): object {
  return { error: code ?? { 400: "Validation error", 401: "Unauthorized" }[status] ?? message, message };
}

const digestOf = (text: unknown): Buffer => createHash("sha256").update(String(text)).digest();
const noChannel = (): ApiError => new ApiError(401, "the channel token is missing, unknown, spent or over an hour old");
const newToken = (): string =>
  Array.from({ length: TOKEN_LENGTH }, () => TOKEN_CHARACTERS[randomInt(TOKEN_CHARACTERS.length)]).join("");
const requestIn = ([channelToken, { state, signatureParams }]: [string, Channel]): object => ({
  channelToken,
  state,
  signatureParams,
});

export function addRelayRoutes(
  api: FastifyInstance,
  { channels, contracts, hub, relayKey, walletUrl }: RelayParts,
): void {
  function linksTo(channelToken: string): { url: string; connectUri: string } {
    const url = new URL(walletUrl());
    url.searchParams.set("channelToken", channelToken);
    return { url: url.href, connectUri: url.href };
  }

  function requireWallet({ headers }: FastifyRequest): void {
    const given = headers["x-farcaster-auth-relay-key"] ?? headers["x-farcaster-connect-auth-key"] ?? "";
    if (!timingSafeEqual(digestOf(given), digestOf(relayKey)))
      throw new ApiError(401, "the relay key is missing or wrong");
  }

  async function channelOf({ headers }: FastifyRequest): Promise<[token: string, Channel]> {
    const token = BEARER.exec(headers.authorization ?? "")?.[1];
    const channel = token && (await channels.get(token));
    if (token && channel) return [token, channel];
    throw noChannel();
  }

  async function addressesOf(fid: number): Promise<{ custody: string; verifications: string[] }> {
    const [custody, { messages }] = await Promise.all([contracts.custodyOf(fid), hub.getVerificationsByFid({ fid })]);
    if (!custody) throw ApiError.ofField("fid", "is not registered");
    const bodies = messages.flatMap(({ data }) => data?.verificationAddAddressBody ?? []);
    const ethereum = bodies.filter(({ protocol }) => Number(protocol) === Protocol.ETHEREUM);
    return { custody, verifications: ethereum.map(({ address }) => toHex(address)) };
  }

  api.post("/v1/channel", async ({ body, client, headers }, reply) => {
    const given = parse(NEW_CHANNEL, body);
    if (given.domain.toLowerCase().includes("farcaster.xyz"))
      throw new ApiError(400, "domain must not contain farcaster.xyz", { code: "Domain not allowed" });
    const [nonce, acceptAuthAddress] = [given.nonce || newNonce(), given.acceptAuthAddress ?? true];
    const metadata = { ip: client.ip, userAgent: (headers["user-agent"] ?? "").slice(0, 512) };
    const channel: Channel = {
      state: "pending",
      nonce,
      acceptAuthAddress,
      signatureParams: { ...given, nonce },
      metadata,
    };
    let channelToken = newToken();
    while (!(await channels.add(channelToken, channel, client.ip))) channelToken = newToken();
    return reply.code(201).send({ channelToken, ...linksTo(channelToken), nonce });
  });

  // A HEAD request would spend the answer without delivering it.
  api.get("/v1/channel/status", { exposeHeadRoute: false }, async (request, reply) => {
    const [token, channel] = await channelOf(request);
    if (channel.state === "pending") return reply.code(202).send(channel);
    return (await channels.take(token)) ?? Promise.reject(noChannel());
  });

  api.post("/v1/channel/authenticate", async (request, reply) => {
    requireWallet(request);
    const [token, channel] = await channelOf(request);
    const answer = parse(ANSWER, request.body);
    const completed: Channel = { ...channel, ...answer, ...(await addressesOf(answer.fid)), state: "completed" };
    if (channel.state !== "pending" || !(await channels.replace(token, channel, completed))) throw noChannel();
    return reply.code(201).send({ ...completed, ...linksTo(token) });
  });

  // These two are ours, for a wallet. Unlike `status`, they never spend the site's one answer.
  api.get("/v1/channel/request", async (request) => {
    requireWallet(request);
    return requestIn(await channelOf(request));
  });

  api.get("/v1/channel/pending", async (request) => {
    requireWallet(request);
    return {
      channels: (await channels.newest(CHANNEL_LIMITS.perOwner))
        .filter(([, { state }]) => state === "pending")
        .slice(0, MAX_LISTED)
        .map(requestIn),
    };
  });

  api.get("/healthcheck", async () => ({ status: "OK" }));
}
