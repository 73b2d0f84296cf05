/** The defaults for who may call a server, and how much. They are the same for the hub and for each service. */
export const DEFAULT_ACCESS = {
  httpCorsOrigin: ["*"] as readonly string[],
  connectionsPerIpLimit: 256,
  gossipPeersPerIpLimit: 100,
  rpcCallsPerIpLimit: 64,
  rpcQueuedCallsPerIpLimit: 4096,
  rpcStreamsPerIpLimit: 16,
  rpcMibPerIpLimit: 12,
  rpcMibLimit: 64,
};
