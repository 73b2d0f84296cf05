// The JSON API server that every service uses: body parsing, CORS, error handling and /healthz.
import { ApiError, hostAndPort, type Logger, messageOf, type Shutdown, UnavailableError } from "@lyman/common";
import { errCodeOf } from "@lyman/sdk/hub-link";
import { type FastifyInstance, type FastifyReply, type FastifyRequest, fastify } from "fastify";
import { type Access, listen, REQUEST_TIMEOUTS } from "../listener.ts";
import { guardAccess } from "./access.ts";

/** Enough for the largest hub message as JSON. */
const MAX_BODY_BYTES = 512 * 1024;
/** Enough for a query of 350 addresses, which Node's default is not. */
const MAX_HEADER_BYTES = 32 * 1024;
const MAX_BODY_DEPTH = 100;
const OUTAGE_LOG_INTERVAL_MS = 10_000;

export interface Listening extends Access {
  ip: string;
  port: number;
}

export interface Service {
  url: string;
  stop(): Promise<void>;
}

/** JSON.parse takes any depth, but whatever then walks the value by recursion would overflow the stack. */
function isTooDeep(body: unknown): boolean {
  let level = [body];
  for (let depth = 0; depth < MAX_BODY_DEPTH && level.length > 0; depth++)
    level = level.flatMap((value) => (typeof value === "object" && value ? Object.values(value) : []));
  return level.length > 0;
}

/** Ignores the content type, because `curl -d` labels JSON as a form, and Neynar's SDK labels an empty body as one. */
function parseBody(bytes: Buffer): unknown {
  let body: unknown;
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    body = text.trim() === "" ? undefined : JSON.parse(text);
  } catch {
    throw new ApiError(400, "the body is not JSON in UTF-8");
  }
  if (isTooDeep(body)) throw new ApiError(400, `the body is nested more than ${MAX_BODY_DEPTH} levels deep`);
  return body;
}

function toApiError(error: unknown, request: FastifyRequest): ApiError {
  if (error instanceof ApiError) return error;
  const errCode = errCodeOf(error);
  if (errCode.startsWith("bad_request")) return new ApiError(400, messageOf(error));
  if (errCode) return new UnavailableError("the hub", error);
  const { statusCode = 500 } = Object(error);
  if (statusCode === 413)
    return new ApiError(413, `the body is over the limit of ${request.routeOptions.bodyLimit} bytes`);
  if (statusCode < 500) return new ApiError(statusCode, messageOf(error));
  return new ApiError(500, "internal error; see the service's log", { cause: error });
}

/**
 * @param errorBody Formats an error in the API's own shape.
 * @param statusOf Maps each HTTP status, for an API that uses fewer statuses.
 */
export async function createApi(
  access: Access,
  logger: Logger,
  errorBody: (apiError: ApiError, request: FastifyRequest) => object,
  statusOf = (status: number): number => status,
): Promise<FastifyInstance> {
  let quietUntil = 0;
  function onError(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
    const apiError = toApiError(error, request);
    const route = request.routeOptions.url;
    if (apiError.status === 500) logger.error({ route, stack: (error as Error).stack }, "a request failed");
    if (apiError.status === 503 && performance.now() >= quietUntil) {
      quietUntil = performance.now() + OUTAGE_LOG_INTERVAL_MS;
      logger.warn({ route, reason: messageOf(apiError.cause) }, apiError.message);
    }
    apiError.status = statusOf(apiError.status);
    reply.code(apiError.status).send(errorBody(apiError, request));
  }

  const app = fastify({
    ...REQUEST_TIMEOUTS,
    http: { maxHeaderSize: MAX_HEADER_BYTES },
    bodyLimit: MAX_BODY_BYTES,
    frameworkErrors: onError,
    routerOptions: { ignoreTrailingSlash: true },
  });
  await guardAccess(app, access);
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (_: unknown, bytes: Buffer) => parseBody(bytes));
  app.setErrorHandler(onError);
  app.setNotFoundHandler((request, reply) => onError(new ApiError(404, "no such route"), request, reply));
  app.get("/healthz", async () => ({ ok: true }));
  return app;
}

/** Starts listening, and returns the API's URL. */
export async function serveApi(
  app: FastifyInstance,
  name: string,
  listening: Listening,
  shutdown: Shutdown,
): Promise<string> {
  await app.ready();
  const listener = await listen(
    app.server,
    { ...listening, name },
    () => new Promise((done) => app.server.close(done)),
  );
  shutdown.add(() => listener.close());
  return `http://${hostAndPort(listening.ip, listener.port)}`;
}
