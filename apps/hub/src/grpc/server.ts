import { createServer } from "node:net";
import * as grpc from "@grpc/grpc-js";
import { ERR_CODE_TRAILER, type Logger, type Method, type Service } from "@lyman/protocol";
import type { Handlers } from "../api/handlers.ts";
import { asRefusal, grpcStatus } from "./failures.ts";
import { type Listener, type ListenOptions, listen } from "./listener.ts";

export interface GrpcOptions extends ListenOptions {
  logger: Logger;
}

const asIs = (bytes: Buffer): Buffer => bytes;

function unary(
  method: Method<unknown, unknown>,
  handler: (request: never) => unknown,
  logger: Logger,
): grpc.handleUnaryCall<Buffer, Buffer> {
  // Decoding happens here and not in grpc-js, so that a malformed request gets an errCode too.
  return async (call, reply) => {
    try {
      reply(null, method.response.encode(await handler(method.request.decode(call.request) as never)));
    } catch (error) {
      const { errCode, message } = asRefusal(error, method.path, logger);
      const metadata = new grpc.Metadata();
      metadata.set(ERR_CODE_TRAILER, errCode);
      reply({ code: grpcStatus(errCode), details: message, metadata });
    }
  };
}

export async function serveGrpc<S extends Service>(
  service: S,
  handlers: Handlers<S>,
  { name, ip, port, logger }: GrpcOptions,
): Promise<Listener> {
  const server = new grpc.Server({
    "grpc.keepalive_time_ms": 10_000,
    "grpc.keepalive_timeout_ms": 5000,
    "grpc.enable_channelz": 0,
  });
  for (const [key, method] of Object.entries(service)) {
    server.register(method.path, unary(method, handlers[key as keyof S], logger), asIs, asIs, "unary");
  }
  // The sockets are ours, because grpc-js waits for ever on one whose other end has stopped answering.
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  const sockets = createServer({ noDelay: true }, (socket) => injector.injectConnection(socket));
  return listen(sockets, { name, ip, port }, () => new Promise((resolve) => server.tryShutdown(resolve)));
}
