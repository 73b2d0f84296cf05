import * as grpc from "@grpc/grpc-js";
import { asIs } from "@lyman/common";
import { errorOfStatus } from "./errors.ts";

const DEFAULT_TIMEOUT_MS = 15_000;

const CHANNEL_OPTIONS: grpc.ChannelOptions = {
  // Connect only to the given address: use no HTTP proxy, and look up no service config in DNS.
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  // Do not share connections between clients, or a new client would inherit an old one's reconnect backoff.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.max_reconnect_backoff_ms": 2000,
  // Without keepalive pings, an idle stream never detects that its hub is gone.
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
  /** Sees the headers of each unary reply. If it returns an error, the call rejects with that. */
  checkReply?(header: Stream["header"]): Error | undefined;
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

/** Encrypts, but accepts any certificate. Use it only for data that is signed or otherwise verified. */
export function unverifiedTls(): grpc.ChannelCredentials {
  return grpc.credentials.createSsl(null, null, null, { rejectUnauthorized: false });
}

function headerIn(headers: grpc.Metadata): Stream["header"] {
  return (name) => headers.get(name)[0]?.toString();
}

/** Cancels the stream when the signal aborts. Returns a function that cancels it directly. */
function cancelOn(signal: AbortSignal, stream: grpc.ClientReadableStream<Buffer>): () => void {
  const cancel = (): void => stream.cancel();
  if (signal.aborted) cancel();
  signal.addEventListener("abort", cancel);
  stream.on("status", () => signal.removeEventListener("abort", cancel));
  // Without a listener an error would end the process. The stream's reader still gets the error.
  stream.on("error", () => {});
  return cancel;
}

/** Makes gRPC calls to one address, with requests and replies as bytes. A failed call rejects with a HubError. */
export class Channel {
  readonly #address: string;
  readonly #client: grpc.Client;
  readonly #metadata: grpc.Metadata;
  readonly #checkReply: ChannelOptions["checkReply"];

  /** @param address host:port */
  constructor(address: string, { credentials, headers = {}, maxReplyBytes, checkReply }: ChannelOptions = {}) {
    // TLS forbids an IP address as the server name, so use "localhost" instead.
    const serverName = credentials && /^([\d.]+:|\[)/.test(address) && { "grpc.ssl_target_name_override": "localhost" };
    const options = {
      ...CHANNEL_OPTIONS,
      ...serverName,
      ...(maxReplyBytes && { "grpc.max_receive_message_length": maxReplyBytes }),
    };
    this.#address = address;
    this.#checkReply = checkReply;
    this.#client = new grpc.Client(`dns:${address}`, credentials ?? grpc.credentials.createInsecure(), options);
    this.#metadata = grpc.Metadata.fromHttp2Headers(headers);
  }

  call(path: string, request: Buffer, { timeoutMs = DEFAULT_TIMEOUT_MS, signal }: CallOptions = {}): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const onReply = (error: grpc.ServiceError | null, bytes?: Buffer): void => {
        signal?.removeEventListener("abort", cancel);
        if (bytes) resolve(bytes);
        else reject(signal?.aborted || !error ? signal?.reason : errorOfStatus(error, this.#address));
      };
      const deadline = Date.now() + timeoutMs;
      const pending = this.#client.makeUnaryRequest(path, asIs, asIs, request, this.#metadata, { deadline }, onReply);
      pending.on("metadata", (headers) => {
        const rejection = this.#checkReply?.(headerIn(headers));
        if (rejection) reject(rejection);
      });
      const cancel = (): void => pending.cancel();
      signal?.addEventListener("abort", cancel);
    });
  }

  /** Resolves once the server has sent its headers. Aborting the signal cancels the stream. */
  openStream(path: string, request: Buffer, signal: AbortSignal): Promise<Stream> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const stream = this.#client.makeServerStreamRequest(path, asIs, asIs, request, this.#metadata);
      const cancel = cancelOn(signal, stream);
      stream.on("status", (status) => reject(errorOfStatus(status, this.#address)));
      stream.on("metadata", (headers) =>
        resolve({ header: headerIn(headers), replies: this.#repliesOf(stream), cancel }),
      );
    });
  }

  /** Sending has no backpressure, so the caller must limit its unanswered requests. */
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
      throw errorOfStatus(error as grpc.ServiceError, this.#address);
    }
  }
}
