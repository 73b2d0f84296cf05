import * as grpc from "@grpc/grpc-js";
import { ERR_CODE_TRAILER, hostAndPort, type Logger, listenError, type Method, type Service } from "@lyman/protocol";
import type { Handlers } from "../api/handlers.ts";
import { asRefusal, grpcStatus } from "./failures.ts";
import { CLOSE_GRACE_MS, type Listener } from "./listener.ts";

// grpc-js prints its own line about a busy port, on top of ours.
if (!process.env.GRPC_VERBOSITY) grpc.setLogVerbosity(grpc.logVerbosity.NONE);

export interface GrpcOptions {
  /** What to call the server if it cannot start. */
  name: string;
  ip: string;
  port: number;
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
  const boundPort = await new Promise<number>((resolve, reject) => {
    server.bindAsync(hostAndPort(ip, port), grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(listenError(name, ip, port, error)) : resolve(bound),
    );
  });
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      const force = setTimeout(() => server.forceShutdown(), CLOSE_GRACE_MS);
      server.tryShutdown(() => resolve(clearTimeout(force)));
    });
  return { port: boundPort, close };
}
