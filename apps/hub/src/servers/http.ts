import type { AddressInfo } from "node:net";
import { listenError } from "@lyman/protocol";
import { fastify } from "fastify";
import type { HubHandlers } from "../api/handlers.ts";
import type { Listener } from "./listener.ts";

export async function serveHttp(handlers: HubHandlers, ip: string, port: number): Promise<Listener> {
  const app = fastify({ forceCloseConnections: true });
  app.get("/v1/info", () => handlers.getInfo({ dbStats: true }));
  try {
    await app.listen({ host: ip, port });
  } catch (error) {
    throw listenError("HTTP", ip, port, error);
  }
  return { port: (app.server.address() as AddressInfo).port, close: () => app.close() };
}
