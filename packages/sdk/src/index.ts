// What the hub and the command line use. It stays clear of @farcaster/core, which is slow to load. Apps get public.ts.

export { batchesOf } from "./batches.ts";
export {
  type CallOptions,
  Channel,
  type ChannelOptions,
  type Duplex,
  type Stream,
  unverifiedTls,
  verifiedTls,
} from "./transport/channel.ts";
export { type Client, connect } from "./transport/connect.ts";
