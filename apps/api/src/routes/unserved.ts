// An app would take a 404 for a missing user or cast, so a route of Neynar's that we lack says so instead.
import { ApiError } from "@lyman/common";
import type { FastifyInstance } from "fastify";
import { NEYNAR_PREFIXES } from "./neynar.ts";

export function addUnservedRoutes(api: FastifyInstance): void {
  for (const prefix of NEYNAR_PREFIXES) {
    api.route({
      method: ["GET", "POST", "PUT", "PATCH", "DELETE"],
      url: `${prefix}*`,
      handler({ method, url }) {
        throw new ApiError(501, `Lyman does not serve ${method} ${url.replace(/\/?(\?.*)?$/s, "")}`);
      },
    });
  }
}
