// The gRPC client of the node that a mirror follows. What differs between kinds of node is in each Dialect.
import { setMaxListeners } from "node:events";
import { type StatusObject, status } from "@grpc/grpc-js";
import { asIs } from "@lyman/common";
import {
  type ErrCode,
  encode,
  HubError,
  hubService,
  type OpaqueHubEvent,
  type RequestOf,
  type ResponseOf,
  SetId,
  ShardChunksRequest,
  SignerSource,
  SNAPCHAIN_CODE_TRAILER,
  type SubscribeRequest,
  type UnaryName,
  type UserNameProof,
} from "@lyman/protocol";
import { Channel, type ChannelOptions, type Client, connect, type Stream, verifiedTls } from "@lyman/sdk";
import { decodeEvent, decodeProof } from "./decode.ts";
import type { GaslessKeys } from "./dialect.ts";
import { Throttle } from "./throttle.ts";

/** Snapchain limits a page by count, not bytes, and a thousand long casts exceed gRPC's default reply limit. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
/** Generous, because Snapchain counts all its fids for each GetInfo. */
const TIMEOUT_MS = 60_000;

export interface UpstreamAccess {
  /** host:port */
  address: string;
  /** `ca` is a PEM certificate, to trust in place of the usual authorities. */
  tls?: { ca?: string };
  apiKey?: string;
  /** user:password */
  auth?: string;
}

const upstreamService = {
  ...hubService,
  // Only Snapchain has this call. Its reply stays encoded.
  getShardChunks: {
    path: "/HubService/GetShardChunks",
    request: {
      isStream: false as const,
      encode: (request: ShardChunksRequest): Buffer => encode(ShardChunksRequest, request),
      decode: (bytes: Buffer): ShardChunksRequest => ShardChunksRequest.decode(bytes),
      expand: (request: ShardChunksRequest): unknown => request,
    },
    response: { isStream: false as const, encode: asIs, decode: asIs, expand: asIs },
  },
  // The proofs stay encoded, as the messages of a list do, so that each can be decoded by itself.
  getUserNameProofsByFid: { ...hubService.getUserNameProofsByFid, response: hubService.getCastsByFid.response },
};

type Calls = typeof upstreamService;
type Name = UnaryName<Calls>;

function channelOptions({ tls, apiKey, auth }: UpstreamAccess): ChannelOptions {
  const headers = {
    ...(apiKey && { "x-api-key": apiKey }),
    ...(auth && { authorization: `Basic ${Buffer.from(auth).toString("base64")}` }),
  };
  return { credentials: tls && verifiedTls(tls.ca), headers, maxReplyBytes: MAX_REPLY_BYTES };
}

/** Decodes the errors of Snapchain, which has its own trailer for the code, and of gateways, which send no code. */
function interpret(error: unknown): unknown {
  const answer = Object(error).cause as StatusObject | undefined;
  if (!(error instanceof HubError) || !answer?.metadata) return error;
  const { code, details, metadata } = answer;
  const errCode = metadata.get(SNAPCHAIN_CODE_TRAILER)[0]?.toString();
  if (error.reason === "rate_limited" && error.errCode !== "unavailable")
    return new HubError("unavailable", `the upstream's rate limit is reached: ${details}`, { reason: error.reason });
  if (/larger than max/.test(details)) return new HubError("unknown", details);
  if (errCode) return new HubError(errCode as ErrCode, details.replace(`${errCode}/`, ""));
  if (error.errCode !== "unavailable.network_failure") return error;
  if (code === status.UNAUTHENTICATED || code === status.PERMISSION_DENIED)
    return new HubError("unauthenticated", `the upstream wants another API key or password: ${details}`);
  if (code === status.NOT_FOUND) return new HubError("not_found", details);
  // Snapchain calls a request that it cannot decode an internal error, which would tell the sender to try again.
  if (details.startsWith("failed to decode Protobuf")) return new HubError("bad_request.parse_failure", details);
  if (code === status.INTERNAL && !details.includes("RST_STREAM"))
    return new HubError("unavailable", `the upstream failed: ${details}`);
  return code === status.INVALID_ARGUMENT ? new HubError("bad_request", details) : error;
}

/** For `catch`: swallows the error of a call that an older node does not implement, and rethrows any other. */
export function ifUnsupported(error: unknown): undefined {
  if (!(error instanceof HubError && error.errCode === "not_implemented")) throw error;
}

/** Yields the pages, or calls `onUnsupported` if the node is too old to have that list. */
export async function* unlessUnsupported<Page>(
  pages: AsyncIterable<Page>,
  onUnsupported: () => void,
): AsyncGenerator<Page> {
  try {
    yield* pages;
  } catch (error) {
    ifUnsupported(error);
    onUnsupported();
  }
}

export class Upstream {
  readonly address: string;
  readonly #client: Client<Calls>;
  /** Streams have their own connection, so that a stream that is not being read blocks no other call. */
  readonly #streams: Channel;
  readonly #throttle: Throttle;
  readonly #closing = new AbortController();

  /** @param onLimited Called each time that a rate limit delays the reads. It may throw, to fail the read instead. */
  constructor(access: UpstreamAccess, onLimited: (rejection: HubError) => void) {
    this.#throttle = new Throttle(onLimited);
    this.address = access.address;
    this.#client = connect(upstreamService, access.address, channelOptions(access));
    this.#streams = new Channel(access.address, channelOptions(access));
    setMaxListeners(0, this.#closing.signal);
  }

  /** Makes one call immediately, with no throttling and no retry. */
  async call<N extends Name>(name: N, request: RequestOf<Calls[N]>): Promise<ResponseOf<Calls[N]>> {
    const call = this.#client[name] as (request: unknown, options: object) => Promise<ResponseOf<Calls[N]>>;
    return call(request, { signal: this.#closing.signal, timeoutMs: TIMEOUT_MS }).catch((error) =>
      Promise.reject(interpret(error)),
    );
  }

  /** Makes a call through the throttle, which retries outages and rate limits. */
  read<N extends Name>(name: N, request: RequestOf<Calls[N]>): Promise<ResponseOf<Calls[N]>> {
    return this.#throttle.run(() => this.call(name, request), this.#closing.signal);
  }

  async *pages<N extends Name>(name: N, request: RequestOf<Calls[N]>): AsyncGenerator<ResponseOf<Calls[N]>> {
    let pageToken: Buffer | undefined;
    do {
      const page = await this.read(name, { ...(request as object), pageToken } as RequestOf<Calls[N]>);
      const next: Buffer | undefined = Object(page).nextPageToken;
      if (next && pageToken?.equals(next)) throw new HubError("unknown", `the upstream's pages of ${name} do not end`);
      pageToken = next;
      yield page;
    } while (pageToken?.length);
  }

  async events(request: RequestOf<Calls["getEvents"]>): Promise<OpaqueHubEvent[]> {
    return (await this.read("getEvents", request)).events.map(decodeEvent);
  }

  async proofsOf(fid: number): Promise<(UserNameProof | HubError)[]> {
    const { messages: proofs } = await this.read("getUserNameProofsByFid", { fid });
    return proofs.map((bytes, index) => decodeProof(bytes, `username proof ${index + 1} of fid ${fid}`));
  }

  async gaslessKeysOf(fid: number, onUnsupported: (set: SetId) => void): Promise<GaslessKeys> {
    const keys: GaslessKeys = { signers: [], nonce: 0 };
    const pages = unlessUnsupported(this.pages("getSignersByFid", { fid }), () => onUnsupported(SetId.Keys));
    for await (const { signers, currentUserNonce } of pages) {
      keys.signers.push(...signers.filter(({ source }) => source === SignerSource.OFFCHAIN));
      keys.nonce = Math.max(keys.nonce, currentUserNonce);
    }
    return keys;
  }

  openSubscription(request: SubscribeRequest, signal: AbortSignal): Promise<Stream> {
    const { path, request: wire } = hubService.subscribe;
    return this.#streams
      .openStream(path, wire.encode(request), signal)
      .catch((error) => Promise.reject(interpret(error)));
  }

  close(): void {
    this.#closing.abort();
    this.#client.close();
    this.#streams.close();
  }
}
