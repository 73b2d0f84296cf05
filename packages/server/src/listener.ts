import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { DEFAULT_ACCESS, type Logger, listenError } from "@lyman/common";
import { CountsByIp, directClient, TrustedProxies } from "./limits/clients.ts";

const CLOSE_GRACE_MS = 2000;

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

/** Who may call a server. What is unset is as in `DEFAULT_ACCESS`. */
export interface Access {
  /** The addresses and ranges whose X-Forwarded-For counts. */
  trustedProxies?: readonly string[];
  connectionsPerIpLimit?: number;
  /** The origins whose pages may call over HTTP. "*" means any. */
  httpCorsOrigin?: readonly string[];
}

export interface ServerOptions extends Access {
  /** Names the server in the error if it cannot listen. */
  name: string;
  ip: string;
  port: number;
  tls?: TlsIdentity;
  logger: Logger;
}

function limitConnections(server: Server, access: Access): void {
  const { connectionsPerIpLimit: limit = DEFAULT_ACCESS.connectionsPerIpLimit } = access;
  const [proxies, counts] = [new TrustedProxies(access.trustedProxies), new CountsByIp()];
  server.on("connection", (socket) => {
    const { ip, isLocal } = directClient(socket.remoteAddress);
    if (isLocal || proxies.has(ip)) return;
    socket.on("close", () => counts.add(ip, -1));
    if (counts.add(ip, 1) > limit) socket.destroy();
  });
}

/** @param drain Asks clients to disconnect, and resolves once they have. */
export async function listen(
  server: Server,
  options: Omit<ServerOptions, "logger">,
  drain: () => Promise<unknown>,
): Promise<Listener> {
  const { name, ip, port } = options;
  limitConnections(server, options);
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
