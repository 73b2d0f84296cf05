// The client acts as any user and asks for no password, so only its own page may call it.
import { ApiError, isLocalHost } from "@lyman/common";
import { isOriginAllowed } from "@lyman/server/access";
import type { FastifyInstance } from "fastify";

export function guardPage(api: FastifyInstance): void {
  api.addHook("onRequest", async ({ raw, routeOptions, headers, hostname, url }, reply) => {
    const route = routeOptions.url ?? "";
    const site = headers["sec-fetch-site"] ?? "none";
    const isFromElsewhere = site !== "none" && site !== "same-origin";
    // A page whose name resolves to this machine passes for our own origin, but sends its own name as the host.
    if (route.startsWith("/api/") && (isFromElsewhere || !isOriginAllowed(raw, []) || !isLocalHost(hostname)))
      throw new ApiError(403, "only the client's own page may call this");
    // Opening an app gives it a user's wallet, so a link from another site must be confirmed first.
    if (route !== "/mini-app" || !isFromElsewhere) return;
    const link = new URL(url, "http://localhost");
    if (link.searchParams.has("confirm")) return;
    link.searchParams.set("confirm", "1");
    return reply.redirect(`/mini-app${link.search}`);
  });
}
