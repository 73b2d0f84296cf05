import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { type Logger, listenError } from "@lyman/protocol";
import type { TlsIdentity } from "./tls.ts";

const CLOSE_GRACE_MS = 2000;

export interface Listener {
  port: number;
  /** Gives calls in flight a moment to finish, then cuts every connection. */
  close(): Promise<void>;
}

export interface ServerOptions {
  /** What to call the server if it cannot start. */
  name: string;
  ip: string;
  port: number;
  tls?: TlsIdentity;
  logger: Logger;
}

/** A socket that takes both families shows an IPv4 caller as ::ffff:a.b.c.d. */
export function plainIp(remoteAddress: string): string {
  return remoteAddress.replace(/^::ffff:(?=\d+\.)/, "");
}

/** @param drain Tells clients to leave, and resolves once they have. */
export async function listen(
  server: Server,
  { name, ip, port }: ServerOptions,
  drain: () => Promise<unknown>,
): Promise<Listener> {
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
