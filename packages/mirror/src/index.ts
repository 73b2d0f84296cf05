export { Follower, type FollowerOptions } from "./follower.ts";
export type { Selection } from "./tracked-fids.ts";
export { handshake as greet } from "./upstream/handshake.ts";
export { Upstream, type UpstreamAccess } from "./upstream/upstream.ts";
