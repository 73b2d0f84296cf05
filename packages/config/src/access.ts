// The settings for who may call a server, and how much. The hub and the services share them.
import { DEFAULT_ACCESS } from "@lyman/common/access";
import * as kind from "./kinds.ts";
import { type Setting, setting } from "./setting.ts";

type LimitKey = Exclude<keyof typeof DEFAULT_ACCESS, "httpCorsOrigin">;

const limit = (key: LimitKey, about: string): Setting<number> & { default: number } =>
  setting(kind.limit, about, { default: DEFAULT_ACCESS[key] });

export const HTTP_ACCESS = {
  httpCorsOrigin: setting(kind.origins, "whose pages may call the HTTP API; others are refused", {
    default: DEFAULT_ACCESS.httpCorsOrigin,
  }),
  trustedProxies: setting(kind.addressRanges, "proxies whose X-Forwarded-For names the client, such as 10.0.0.0/8"),
  connectionsPerIpLimit: limit("connectionsPerIpLimit", "connections to a port per address"),
};

export const GRPC_ACCESS = {
  rpcCallsPerIpLimit: limit("rpcCallsPerIpLimit", "unary gRPC calls at once per address"),
  rpcQueuedCallsPerIpLimit: limit("rpcQueuedCallsPerIpLimit", "more such calls that may wait"),
  rpcStreamsPerIpLimit: limit("rpcStreamsPerIpLimit", "gRPC streams per address, besides subscriptions"),
  rpcMibPerIpLimit: limit("rpcMibPerIpLimit", "MiB of large replies in flight per address, and as much of requests"),
  rpcMibLimit: limit("rpcMibLimit", "the same for all addresses together"),
};

export const GOSSIP_ACCESS = {
  gossipPeersPerIpLimit: limit("gossipPeersPerIpLimit", "peers at one address, before gossip distrusts them"),
};
