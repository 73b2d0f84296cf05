import { setMaxListeners } from "node:events";
import * as core from "@farcaster/core";
import {
  type Codec,
  encode,
  HUB_METHODS,
  type HubEvent,
  hubService,
  invalidParam,
  type Message,
  type OnChainEvent,
  requestTypeOf,
  SubscribeRequest,
} from "@lyman/protocol";
import { type CallOptions, Channel, type ChannelOptions, verifiedTls } from "../transport/channel.ts";
import { toCoreError } from "./core-errors.ts";
import { normalise } from "./request-fields.ts";
import { type SubscribeOptions, Subscription } from "./subscription.ts";

type Methods = typeof HUB_METHODS;
type UnaryName = {
  [Name in keyof Methods]: Methods[Name]["responseStream"] extends false ? Name : never;
}[keyof Methods];

/** A request type in which every field is optional, and a bytes field also accepts 0x hex (or text, for a name). */
type Input<T> = T extends Uint8Array
  ? Uint8Array | string
  : T extends number
    ? number
    : T extends (infer Item)[]
      ? readonly Input<Item>[]
      : { [Field in keyof T]?: Input<T[Field]> };

/** Messages and events get @farcaster/core's types, so that its guards such as `isCastAddMessage` accept them. */
type Output<T> = T extends Message
  ? core.Message
  : T extends HubEvent
    ? core.HubEvent
    : T extends OnChainEvent
      ? core.OnChainEvent
      : T extends Uint8Array
        ? T
        : { [Field in keyof T]: Output<T[Field]> };

type Request<Name extends keyof Methods> = Input<ReturnType<Methods[Name]["requestType"]["decode"]>>;
type Reply<Name extends keyof Methods> = Output<ReturnType<Methods[Name]["responseType"]["decode"]>>;

type PagedName = { [Name in UnaryName]: "pageToken" extends keyof Request<Name> ? Name : never }[UnaryName];
/** The item type of a page. Every page has exactly one array field. */
type ItemOf<Page> = Extract<Page[keyof Page], unknown[]>[number];

/** One function for each call of the hub's gRPC API. A failed call rejects with a HubError. */
export type HubClient = {
  [Name in UnaryName]: (request?: Request<Name>, options?: CallOptions) => Promise<Reply<Name>>;
} & {
  /** Yields every item of a paged call, fetching each page only when its first item is needed. */
  iterate<Name extends PagedName>(
    name: Name,
    request?: Request<Name>,
    options?: CallOptions,
  ): AsyncGenerator<ItemOf<Reply<Name>>>;
  subscribe(request?: Request<"subscribe">, options?: SubscribeOptions): Subscription;
  /** Closes the connection and ends all subscriptions. */
  close(): void;
};

export interface HubClientOptions {
  /** "user:password", for a hub that has --rpc-auth. */
  auth?: string;
  /** `true` trusts the usual authorities. `ca` is a PEM certificate to trust instead. */
  tls?: boolean | { ca: string | Uint8Array };
}

/** @internal */
export function openChannel(address: string, { auth, tls }: HubClientOptions, more?: ChannelOptions): Channel {
  if (!/^([\w.-]+|\[[\da-f:.]+\]):\d{1,5}$/i.test(address)) {
    throw new core.HubError(
      "bad_request.invalid_param",
      `the address is ${JSON.stringify(address)}; it must be host:port, such as 127.0.0.1:2283`,
    );
  }
  return new Channel(address, {
    ...more,
    credentials: tls ? verifiedTls(tls === true ? undefined : tls.ca) : undefined,
    headers: auth ? { authorization: `Basic ${Buffer.from(auth).toString("base64")}` } : {},
  });
}

/** @param address The gRPC port, as host:port. It is dialled at the first call. */
export function createHubClient(address: string, options: HubClientOptions = {}): HubClient {
  return hubClientOn(openChannel(address, options));
}

export function hubClientOn(channel: Channel): HubClient {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);

  async function call(name: UnaryName, request: object = {}, callOptions?: CallOptions): Promise<object> {
    try {
      if (!Object.hasOwn(HUB_METHODS, name)) throw invalidParam(`there is no call ${name}; one is getCastsByFid`);
      const { path } = hubService[name];
      const requestType: Codec<unknown> & { create(fields: object): unknown } = HUB_METHODS[name].requestType;
      const bytes = encode(requestType, requestType.create(normalise({ ...request }, requestTypeOf(path))));
      return HUB_METHODS[name].responseType.decode(await channel.call(path, bytes, callOptions));
    } catch (error) {
      throw toCoreError(error);
    }
  }

  async function* iterate(
    name: PagedName,
    request: { pageToken?: Uint8Array } = {},
    callOptions?: CallOptions,
  ): AsyncGenerator<unknown> {
    let { pageToken } = request;
    do {
      const page: { nextPageToken?: Buffer } = await call(name, { ...request, pageToken }, callOptions);
      yield* Object.values(page).find(Array.isArray) ?? [];
      pageToken = page.nextPageToken;
    } while (pageToken?.length);
  }

  const unary = Object.entries(HUB_METHODS).filter(([, { responseStream }]) => !responseStream);
  return {
    ...Object.fromEntries(unary.map(([name]) => [name, call.bind(undefined, name as UnaryName)])),
    iterate,
    subscribe: (request: object = {}, subscribeOptions: SubscribeOptions = {}) =>
      new Subscription(channel, SubscribeRequest.create(request), subscribeOptions, closing.signal),
    close(): void {
      closing.abort();
      channel.close();
    },
  } as HubClient;
}
