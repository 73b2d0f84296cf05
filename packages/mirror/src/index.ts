export { Follower, type FollowerOptions, MAX_UPSTREAM_LAG_MS } from "./follower.ts";
export type { Selection } from "./tracked-fids.ts";
export { handshake } from "./upstream/handshake.ts";
export { Upstream, type UpstreamAccess } from "./upstream/upstream.ts";
