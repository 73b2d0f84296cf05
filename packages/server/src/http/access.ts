// Who may use an HTTP server: the pages of which origins, and how many requests of each client behind a proxy.
import type { IncomingMessage } from "node:http";
import cors from "@fastify/cors";
import { ApiError, DEFAULT_ACCESS, hostAndPort, isLoopback } from "@lyman/common";
import type { FastifyInstance } from "fastify";
import { type Client, CountsByIp, directClient, TrustedProxies } from "../limits/clients.ts";
import type { Access } from "../listener.ts";

declare module "fastify" {
  interface FastifyRequest {
    client: Client;
  }
  interface FastifyContextConfig {
    /** A browser may send a page's origin even for that page's own scripts, so these are served to any origin. */
    isPageFile?: boolean;
  }
}

/**
 * Whether the page came from this very socket. `Host` is no evidence of that: an attacker's page can have its name
 * resolve to our address, and then sends a `Host` that matches its origin.
 */
function isOwnOrigin(origin: string, { socket }: IncomingMessage): boolean {
  const { ip } = directClient(socket.localAddress);
  const scheme = "encrypted" in socket ? "https" : "http";
  const hosts = isLoopback(ip) ? [ip, "localhost"] : [ip];
  return hosts.some((host) => {
    const url = `${scheme}://${hostAndPort(host, socket.localPort ?? 0)}`;
    return URL.canParse(url) && new URL(url).origin === origin;
  });
}

/** A request without `Origin` is allowed, because a browser sends that header with every write. */
export function isOriginAllowed(request: IncomingMessage, allowed: readonly string[]): boolean {
  const { origin } = request.headers;
  return origin === undefined || allowed.includes("*") || allowed.includes(origin) || isOwnOrigin(origin, request);
}

/** Rejects with an ApiError, and sets `request.client`. Call it before adding routes. */
export async function guardAccess(
  app: FastifyInstance,
  access: Access,
  exposedHeaders: readonly string[] = [],
): Promise<void> {
  const { httpCorsOrigin: origins = DEFAULT_ACCESS.httpCorsOrigin } = access;
  const { connectionsPerIpLimit: limit = DEFAULT_ACCESS.connectionsPerIpLimit } = access;
  const [proxies, forwarded] = [new TrustedProxies(access.trustedProxies), new CountsByIp()];
  app.decorateRequest("client");
  app.addHook("onRequest", async (request, { raw: response }) => {
    const peer = directClient(request.socket.remoteAddress);
    const client = proxies.clientOf(peer, request.headers["x-forwarded-for"]);
    request.client = client;
    if (!isOriginAllowed(request.raw, origins) && !request.routeOptions.config.isPageFile)
      throw new ApiError(403, "this page's origin is not in --http-cors-origin");
    if (client === peer || response.closed) return;
    // A proxy shares its connections between clients, so a client's open requests stand for its connections.
    response.on("close", () => forwarded.add(client.ip, -1));
    if (forwarded.add(client.ip, 1) > limit) throw new ApiError(429, `an address may have ${limit} requests open`);
  });
  await app.register(cors, {
    origin: origins.includes("*") ? "*" : [...origins],
    methods: ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"],
    exposedHeaders: exposedHeaders.length > 0 ? [...exposedHeaders] : undefined,
  });
}
