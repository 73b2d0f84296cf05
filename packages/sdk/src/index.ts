// The low-level client of the hub and the CLI. It avoids @farcaster/core, which is slow to load. Apps use public.ts.

export { batchesOf } from "./batches.ts";
export * from "./transport/channel.ts";
export { type Client, connect } from "./transport/connect.ts";
