import { fastify } from "fastify";
import type { HubHandlers } from "../api/handlers.ts";
import { type Listener, listen } from "./listener.ts";

export async function serveHttp(handlers: HubHandlers, ip: string, port: number): Promise<Listener> {
  const app = fastify();
  app.get("/v1/info", () => handlers.getInfo({ dbStats: true }));
  await app.ready();
  return listen(app.server, { name: "HTTP", ip, port }, () => new Promise((resolve) => app.server.close(resolve)));
}
