import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { type Logger, listenError } from "@lyman/common";

const CLOSE_GRACE_MS = 2000;
const MAX_CONNECTIONS_PER_ADDRESS = 256;

/** Fastify options. `connectionTimeout` closes an idle connection, such as one whose client does not read the reply. */
export const REQUEST_TIMEOUTS = { requestTimeout: 30_000, connectionTimeout: 120_000 };

export interface Listener {
  port: number;
  /** Lets calls in flight finish for up to two seconds, then destroys every connection. */
  close(): Promise<void>;
}

/** A certificate and its private key, in PEM format. */
export interface TlsIdentity {
  cert: Buffer;
  key: Buffer;
}

export interface ServerOptions {
  /** Names the server in the error if it cannot listen. */
  name: string;
  ip: string;
  port: number;
  tls?: TlsIdentity;
  logger: Logger;
}

/** Strips the prefix with which a dual-stack socket reports an IPv4 caller, as in ::ffff:a.b.c.d. */
export function plainIp(remoteAddress: string): string {
  return remoteAddress.replace(/^::ffff:(?=\d+\.)/, "");
}

/** Local callers are exempt from per-address limits, because a local caller may be a reverse proxy for many clients. */
export function isLocalClient(ip: string): boolean {
  return ip === "127.0.0.1" || ip === "::1";
}

function limitConnections(server: Server): void {
  const counts = new Map<string, number>();
  server.on("connection", (socket) => {
    const ip = plainIp(socket.remoteAddress ?? "");
    const count = (counts.get(ip) ?? 0) + 1;
    counts.set(ip, count);
    socket.on("close", () => {
      const left = (counts.get(ip) ?? 1) - 1;
      if (left > 0) counts.set(ip, left);
      else counts.delete(ip);
    });
    if (count > MAX_CONNECTIONS_PER_ADDRESS && !isLocalClient(ip)) socket.destroy();
  });
}

/** @param drain Asks clients to disconnect, and resolves once they have. */
export async function listen(
  server: Server,
  { name, ip, port }: Pick<ServerOptions, "name" | "ip" | "port">,
  drain: () => Promise<unknown>,
): Promise<Listener> {
  limitConnections(server);
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(port, ip), "listening").catch((error) => {
    throw listenError(name, ip, port, error);
  });
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      server.close();
      await new Promise((resolve) => {
        const timeUp = setTimeout(resolve, CLOSE_GRACE_MS);
        void drain().then(() => resolve(clearTimeout(timeUp)));
      });
      for (const socket of sockets) socket.destroy();
    },
  };
}
