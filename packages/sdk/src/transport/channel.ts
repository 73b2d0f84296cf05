import * as grpc from "@grpc/grpc-js";
import { asIs } from "@lyman/common";
import { ERR_CODE_TRAILER, type ErrCode, HubError } from "@lyman/protocol";

const DEFAULT_TIMEOUT_MS = 15_000;

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  // Contact the address given, and nothing else.
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  // A new client dials at once, whatever became of earlier ones.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.max_reconnect_backoff_ms": 2000,
  // Without pings, a quiet stream never learns that its hub is gone.
  "grpc.keepalive_time_ms": 30_000,
  "grpc.enable_retries": 0,
  "grpc.enable_channelz": 0,
};

export interface ChannelOptions {
  /** By default, plaintext. */
  credentials?: grpc.ChannelCredentials;
  /** Sent with every call. */
  headers?: Record<string, string>;
  /** By default 4 MiB, as in other clients. */
  maxReplyBytes?: number;
}

export interface CallOptions {
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface Stream {
  header(name: string): string | undefined;
  replies: AsyncIterable<Buffer>;
  cancel(): void;
}

export interface Duplex {
  send(request: Buffer): void;
  replies: AsyncIterator<Buffer>;
  cancel(): void;
}

/** @param authority A PEM certificate, to trust in place of the usual authorities. */
export function verifiedTls(authority?: string | Uint8Array): grpc.ChannelCredentials {
  return grpc.credentials.createSsl(authority ? Buffer.from(authority) : null);
}

/** Encrypts, but takes any certificate. Only for data that carries its own proof. */
export function unverifiedTls(): grpc.ChannelCredentials {
  return grpc.credentials.createSsl(null, null, null, { rejectUnauthorized: false });
}

/** Gives what cancels the stream by hand. */
function cancelOn(signal: AbortSignal, stream: grpc.ClientReadableStream<Buffer>): () => void {
  const cancel = (): void => stream.cancel();
  if (signal.aborted) cancel();
  signal.addEventListener("abort", cancel);
  stream.on("status", () => signal.removeEventListener("abort", cancel));
  // Whoever reads the stream meets the error there.
  stream.on("error", () => {});
  return cancel;
}

/** gRPC calls to one address, in bytes. A failure is a HubError. */
export class Channel {
  readonly #address: string;
  readonly #client: grpc.Client;
  readonly #metadata: grpc.Metadata;

  /** @param address host:port */
  constructor(address: string, { credentials, headers = {}, maxReplyBytes }: ChannelOptions = {}) {
    // TLS has no place for an IP as the server's name.
    const serverName = credentials && /^([\d.]+:|\[)/.test(address) && { "grpc.ssl_target_name_override": "localhost" };
    const options = {
      ...CHANNEL_OPTIONS,
      ...serverName,
      ...(maxReplyBytes && { "grpc.max_receive_message_length": maxReplyBytes }),
    };
    this.#address = address;
    this.#client = new grpc.Client(`dns:${address}`, credentials ?? grpc.credentials.createInsecure(), options);
    this.#metadata = grpc.Metadata.fromHttp2Headers(headers);
  }

  call(path: string, request: Buffer, { timeoutMs = DEFAULT_TIMEOUT_MS, signal }: CallOptions = {}): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const onReply = (error: grpc.ServiceError | null, bytes?: Buffer): void => {
        signal?.removeEventListener("abort", cancel);
        if (bytes) resolve(bytes);
        else reject(signal?.aborted || !error ? signal?.reason : this.#toHubError(error));
      };
      const deadline = Date.now() + timeoutMs;
      const pending = this.#client.makeUnaryRequest(path, asIs, asIs, request, this.#metadata, { deadline }, onReply);
      const cancel = (): void => pending.cancel();
      signal?.addEventListener("abort", cancel);
    });
  }

  /** Resolves once the server has taken the call. The stream lasts until it ends, or until the signal ends it. */
  openStream(path: string, request: Buffer, signal: AbortSignal): Promise<Stream> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const stream = this.#client.makeServerStreamRequest(path, asIs, asIs, request, this.#metadata);
      const cancel = cancelOn(signal, stream);
      stream.on("status", (status) => reject(this.#toHubError(status)));
      stream.on("metadata", (headers) =>
        resolve({ header: (name) => headers.get(name)[0]?.toString(), replies: this.#repliesOf(stream), cancel }),
      );
    });
  }

  /** The caller bounds what it sends ahead of the replies. */
  openDuplex(path: string, signal: AbortSignal): Duplex {
    const stream = this.#client.makeBidiStreamRequest(path, asIs, asIs, this.#metadata);
    const cancel = cancelOn(signal, stream);
    return { send: (request) => void stream.write(request), replies: this.#repliesOf(stream), cancel };
  }

  close(): void {
    this.#client.close();
  }

  async *#repliesOf(stream: grpc.ClientReadableStream<Buffer>): AsyncGenerator<Buffer> {
    try {
      yield* stream;
    } catch (error) {
      throw this.#toHubError(error as grpc.ServiceError);
    }
  }

  #toHubError(status: grpc.StatusObject): HubError {
    const [errCode] = status.metadata.get(ERR_CODE_TRAILER);
    if (errCode) return new HubError(String(errCode) as ErrCode, status.details, { cause: status });
    if (status.code === grpc.status.UNIMPLEMENTED)
      return new HubError("not_implemented", `${this.#address} does not have that call`);
    // grpc-js buries the cause in a trace of its own stages.
    const reason = /\bE[A-Z]{4,}\b|Deadline exceeded|Protocol error/.exec(status.details)?.[0] ?? status.details;
    return new HubError("unavailable.network_failure", `no answer from ${this.#address}: ${reason}`, { cause: status });
  }
}
