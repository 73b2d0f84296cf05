import * as grpc from "@grpc/grpc-js";
import {
  ERR_CODE_TRAILER,
  type ErrCode,
  HubError,
  type Method,
  type RequestOf,
  type ResponseOf,
  type Service,
  type UnaryName,
} from "@lyman/protocol";

const DEFAULT_TIMEOUT_MS = 15_000;

export interface CallOptions {
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** One function per unary call. Signed messages go in and come out as bytes. A failed call rejects with a HubError. */
export type Client<S extends Service> = {
  [Name in UnaryName<S>]: (request: RequestOf<S[Name]>, options?: CallOptions) => Promise<ResponseOf<S[Name]>>;
} & { close(): void };

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  // Contact the address given, and nothing else.
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  // A new client dials at once, whatever became of earlier ones.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
};

const asIs = (bytes: Buffer): Buffer => bytes;

function toHubError(error: grpc.ServiceError, address: string): HubError {
  const [errCode] = error.metadata.get(ERR_CODE_TRAILER);
  if (errCode) return new HubError(String(errCode) as ErrCode, error.details, { cause: error });
  // grpc-js buries the cause in a trace of its own stages.
  const reason = /\bE[A-Z]{4,}\b|Deadline exceeded|Protocol error/.exec(error.details)?.[0] ?? error.details;
  return new HubError("unavailable.network_failure", `no answer from ${address}: ${reason}`, { cause: error });
}

export interface ConnectOptions {
  /** By default, plaintext. */
  credentials?: grpc.ChannelCredentials;
}

/** Encrypts, but takes any certificate. Only for data that carries its own proof. */
export function unverifiedTls(): grpc.ChannelCredentials {
  return grpc.credentials.createSsl(null, null, null, { rejectUnauthorized: false });
}

/** @param address host:port */
export function connect<S extends Service>(
  service: S,
  address: string,
  { credentials }: ConnectOptions = {},
): Client<S> {
  // TLS has no place for an IP as the server's name.
  const serverName = credentials && /^([\d.]+:|\[)/.test(address) && { "grpc.ssl_target_name_override": "localhost" };
  const channel = new grpc.Client(`dns:${address}`, credentials ?? grpc.credentials.createInsecure(), {
    ...CHANNEL_OPTIONS,
    ...serverName,
  });

  async function call(method: Method, request: unknown, options: CallOptions = {}): Promise<unknown> {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, signal } = options;
    signal?.throwIfAborted();
    const reply = await new Promise<Buffer>((resolve, reject) => {
      const settle = (error: grpc.ServiceError | null, bytes?: Buffer): void => {
        signal?.removeEventListener("abort", cancel);
        if (bytes) resolve(bytes);
        else reject(signal?.aborted || !error ? signal?.reason : toHubError(error, address));
      };
      const deadline = Date.now() + timeoutMs;
      const pending = channel.makeUnaryRequest(
        method.path,
        asIs,
        asIs,
        method.request.encode(request),
        { deadline },
        settle,
      );
      const cancel = (): void => pending.cancel();
      signal?.addEventListener("abort", cancel);
    });
    return method.response.decode(reply);
  }

  const unary = Object.entries(service).filter(([, method]) => !method.response.isStream);
  const calls = unary.map(([name, method]) => [name, call.bind(undefined, method)]);
  return { ...Object.fromEntries(calls), close: () => channel.close() };
}
