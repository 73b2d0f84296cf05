import { createServer } from "node:net";
import * as grpc from "@grpc/grpc-js";
import { asIs } from "@lyman/common";
import {
  HubError,
  healthService,
  MAX_REQUEST_BYTES,
  reflectionAlphaService,
  reflectionService,
  type Service,
} from "@lyman/protocol";
import { type Listener, listen, type ServerOptions } from "../listener.ts";
import { limitCallsPerAddress } from "./call-limits.ts";
import { type StreamHandler, streamCall, toStatus, type UnaryHandler, unaryCall } from "./calls.ts";
import type { Handlers } from "./handlers.ts";
import { OpenStreams } from "./open-streams.ts";
import { healthHandlers, reflectionHandlers } from "./standard-services.ts";

interface GrpcOptions extends ServerOptions {
  /** Calls that get a "not_implemented" error, by path, each with the explanation to send. */
  unsupported?: Readonly<Record<string, string>>;
}

const serviceNameIn = (path: string): string => path.slice(1, path.lastIndexOf("/"));

/** Serves a service, with health and reflection beside it. */
export function serveGrpc<S extends Service>(
  service: S,
  handlers: Handlers<S>,
  options: GrpcOptions,
): Promise<Listener> {
  const { tls, unsupported = {}, logger } = options;
  const streams = new OpenStreams();
  const server = new grpc.Server({
    "grpc.max_receive_message_length": MAX_REQUEST_BYTES,
    "grpc.keepalive_time_ms": 10_000,
    // Long enough for a client that is merely busy, or at a breakpoint.
    "grpc.keepalive_timeout_ms": 60_000,
    "grpc.enable_channelz": 0,
    interceptors: [limitCallsPerAddress(logger)],
  });

  function add<Added extends Service>(added: Added, addedHandlers: Handlers<Added>): void {
    for (const [name, method] of Object.entries(added)) {
      const handler: unknown = addedHandlers[name];
      const { path, request, response } = method;
      const call = response.isStream
        ? streamCall(method, handler as StreamHandler, streams, logger)
        : unaryCall(method, handler as UnaryHandler, logger);
      const kind = request.isStream ? "bidi" : response.isStream ? "serverStream" : "unary";
      server.register<Buffer, Buffer>(path, call, asIs, asIs, kind);
    }
  }

  const methods = [service, healthService, reflectionService].flatMap((each) => Object.values(each));
  const names = [...new Set(methods.map(({ path }) => serviceNameIn(path)))];
  add(service, handlers);
  add(healthService, healthHandlers(names));
  add(reflectionService, reflectionHandlers(names));
  add(reflectionAlphaService, reflectionHandlers(names));
  for (const [path, reason] of Object.entries(unsupported)) {
    const rejection = new HubError("not_implemented", `${path} is not served: ${reason}`);
    const reject: grpc.handleUnaryCall<Buffer, Buffer> = (_, reply) => reply(toStatus(rejection, path, logger));
    if (names.includes(serviceNameIn(path))) server.register(path, reject, asIs, asIs, "unary");
  }

  const credentials = tls
    ? grpc.ServerCredentials.createSsl(null, [{ cert_chain: tls.cert, private_key: tls.key }])
    : grpc.ServerCredentials.createInsecure();
  // We accept the sockets ourselves to be able to destroy them: grpc-js's shutdown waits forever for a dead peer.
  const injector = server.createConnectionInjector(credentials);
  const sockets = createServer({ noDelay: true }, (socket) => injector.injectConnection(socket));
  return listen(sockets, options, () => {
    streams.endAll();
    return new Promise((resolve) => server.tryShutdown(resolve));
  });
}
