import type { RequestOf, ResponseOf, Service, UnaryName } from "@lyman/protocol";
import { type CallOptions, Channel, type ChannelOptions } from "./channel.ts";

/** One function per unary call. Signed messages go in and come out as bytes. A failed call rejects with a HubError. */
export type Client<S extends Service> = {
  [Name in UnaryName<S>]: (request: RequestOf<S[Name]>, options?: CallOptions) => Promise<ResponseOf<S[Name]>>;
} & { close(): void };

/** @param address host:port */
export function connect<S extends Service>(service: S, address: string, options?: ChannelOptions): Client<S> {
  const channel = new Channel(address, options);
  const unary = Object.entries(service).filter(([, method]) => !method.response.isStream);
  const calls = unary.map(([name, { path, request, response }]) => [
    name,
    async (value: unknown, callOptions?: CallOptions) =>
      response.decode(await channel.call(path, request.encode(value), callOptions)),
  ]);
  return { ...Object.fromEntries(calls), close: () => channel.close() };
}
