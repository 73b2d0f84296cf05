import { adminService, hostAndPort, hubService, isLoopback, type Logger, SetupError } from "@lyman/protocol";
import { type AdminParts, adminHandlers } from "./api/admin.ts";
import { type HubParts, hubHandlers } from "./api/index.ts";
import type { HubSettings } from "./config.ts";
import { serveGrpc } from "./grpc/server.ts";
import { serveHttp } from "./http/server.ts";
import type { Listener } from "./servers/listener.ts";
import { readTlsIdentity } from "./servers/tls.ts";
import type { Shutdown } from "./shutdown.ts";

export interface Served {
  rpcPort: number;
  /** `grpc` and `admin` are host:port, and `http` is a URL. */
  addresses: { grpc: string; http: string; admin?: string };
}

/** Checks the settings first, so that bad ones fail the start before anything is made. Gives what opens the ports. */
export function prepareServers(
  settings: HubSettings,
  logger: Logger,
): (parts: HubParts & AdminParts, shutdown: Shutdown) => Promise<Served> {
  const { ip, adminServerHost, adminPort } = settings;
  const tls = readTlsIdentity(settings.tlsCert, settings.tlsKey);
  const isAdminLocal = isLoopback(adminServerHost);
  if (adminPort !== undefined && !isAdminLocal && settings.rpcAuth.length === 0) {
    throw new SetupError(
      `the admin service can forge chain events, so it will not listen on ${adminServerHost} without --rpc-auth`,
    );
  }

  return async (parts, shutdown) => {
    const listeners: Listener[] = [];
    shutdown.add(() => Promise.all(listeners.map((listener) => listener.close())));
    async function open(starting: Promise<Listener>): Promise<number> {
      const listener = await starting;
      listeners.push(listener);
      return listener.port;
    }

    const handlers = hubHandlers(parts);
    const corsOrigins = settings.httpCorsOrigin;
    const httpPort = await open(
      serveHttp(handlers, { name: "HTTP", ip, port: settings.httpPort, tls, corsOrigins, logger }),
    );
    let admin: string | undefined;
    if (adminPort !== undefined) {
      // The SDKs' admin clients speak only plaintext, which does no harm on loopback.
      const options = {
        name: "the admin service",
        ip: adminServerHost,
        port: adminPort,
        tls: isAdminLocal ? undefined : tls,
        logger,
      };
      admin = hostAndPort(adminServerHost, await open(serveGrpc(adminService, adminHandlers(parts), options)));
    }
    // Last, so that a hub that answers GetInfo has all its ports open.
    const rpcPort = await open(
      serveGrpc(hubService, handlers, { name: "gRPC", ip, port: settings.rpcPort, tls, logger }),
    );

    const http = `${tls ? "https" : "http"}://${hostAndPort(ip, httpPort)}`;
    return { rpcPort, addresses: { grpc: hostAndPort(ip, rpcPort), http, admin } };
  };
}
