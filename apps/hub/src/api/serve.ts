import { hostAndPort, isLoopback, isWildcard, type Logger, messageOf, SetupError, type Shutdown } from "@lyman/common";
import { type AdminService, adminService, EVENT_LOG_HEADER, hubService } from "@lyman/protocol";
import { type Handlers, serveGrpc } from "@lyman/server/grpc";
import type { Listener } from "@lyman/server/listener";
import type { HubSettings } from "../config/config.ts";
import { databasePath } from "../config/data-dir.ts";
import { writePresence } from "../config/presence.ts";
import { type HubTls, readTls } from "../config/tls.ts";
import { certificateProblems } from "../monitor/problems.ts";
import type { HttpApi } from "./http/api.ts";
import { hubbleApi } from "./http/hubble-api.ts";
import { serveHttp } from "./http/server.ts";
import type { CommonParts } from "./parts.ts";
import { snapchainApi } from "./snapchain/snapchain-api.ts";
import type { HubHandlers } from "./types.ts";
import { UNSUPPORTED_CALLS } from "./unsupported.ts";

export interface Served {
  rpcPort: number;
  /** `grpc` and `admin` are host:port, and the others are URLs. */
  addresses: { grpc: string; http?: string; snapchainHttp?: string; admin?: string };
}

interface Apis {
  hub: HubHandlers;
  admin?: Handlers<AdminService>;
}

/** Throws if the server settings are unsafe or unusable. Returns the TLS certificate and key, if any. */
export function checkServerSettings(settings: HubSettings): HubTls | undefined {
  const { adminServerHost, adminPort } = settings;
  const tls = readTls(settings.tlsCert, settings.tlsKey);
  if (adminPort !== undefined && !isLoopback(adminServerHost) && settings.rpcAuth.length === 0) {
    throw new SetupError(
      `the admin service can forge chain events, so it will not listen on ${adminServerHost} without --rpc-auth`,
    );
  }
  return tls;
}

/** Checks the settings now, before anything is written to disk. Returns a function that opens the ports. */
export function prepareServers(
  settings: HubSettings,
  logger: Logger,
): (parts: CommonParts, apis: Apis, shutdown: Shutdown) => Promise<Served> {
  const { ip, adminServerHost, adminPort } = settings;
  const { identity: tls, validity } = checkServerSettings(settings) ?? {};

  return async (parts, apis, shutdown) => {
    const listeners: Listener[] = [];
    shutdown.add(() => Promise.all(listeners.map((listener) => listener.close())));
    async function open(starting: Promise<Listener>): Promise<number> {
      const listener = await starting;
      listeners.push(listener);
      return listener.port;
    }

    const { monitor, guards, peerId } = parts;
    monitor.certificate = validity;
    // Peers do not check the certificate, so a hub with an expired one is still of use, and starts.
    for (const { summary, remedy } of certificateProblems(validity, parts.clock()))
      logger.warn({}, `${summary} ${remedy}`);
    const handlers = monitor.metrics.timed(apis.hub);
    const headers = { [EVENT_LOG_HEADER]: parts.eventLogId };
    const grpcOptions = { ...settings, headers, budgets: guards.budgets, unsupported: UNSUPPORTED_CALLS, logger };
    const openHttp = (api: () => HttpApi, name: string, port?: number): Promise<number> | undefined =>
      port === undefined
        ? undefined
        : open(serveHttp(api(), handlers, { ...settings, name, port, tls, guards, headers, logger }));
    const httpPort = await openHttp(() => hubbleApi(handlers, parts), "HTTP", settings.httpPort);
    const snapchainHttpPort = await openHttp(
      () => snapchainApi(parts),
      "Snapchain's HTTP API",
      settings.snapchainHttpPort,
    );
    let admin: string | undefined;
    if (apis.admin && adminPort !== undefined) {
      // The SDKs' admin clients speak only plaintext, which does no harm on loopback.
      const adminTls = isLoopback(adminServerHost) ? undefined : tls;
      const options = {
        ...grpcOptions,
        name: "the admin service",
        ip: adminServerHost,
        port: adminPort,
        tls: adminTls,
      };
      admin = hostAndPort(adminServerHost, await open(serveGrpc(adminService, apis.admin, options)));
    }
    // gRPC opens last, so that a hub that answers GetInfo has all its ports open.
    const rpcPort = await open(
      serveGrpc(hubService, handlers, { ...grpcOptions, name: "gRPC", ip, port: settings.rpcPort, tls }),
    );

    const urlOf = (host: string, port?: number): string | undefined =>
      port === undefined ? undefined : `${tls ? "https" : "http"}://${hostAndPort(host, port)}`;
    const addressesAt = (host: string): Served["addresses"] => ({
      grpc: hostAndPort(host, rpcPort),
      http: urlOf(host, httpPort),
    });
    try {
      const local = addressesAt(isWildcard(ip) ? "127.0.0.1" : ip);
      const presence = { ...local, peerId, hasTls: !!tls, authorization: guards.ownerAuthorization };
      shutdown.add(writePresence(databasePath(settings), presence));
    } catch (error) {
      // Writing the file fails on a full disk. The hub starts anyway, because it can still serve reads.
      logger.warn({ reason: messageOf(error) }, "commands will not find this hub by its data directory");
    }
    return { rpcPort, addresses: { ...addressesAt(ip), snapchainHttp: urlOf(ip, snapchainHttpPort), admin } };
  };
}
