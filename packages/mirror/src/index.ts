export { Follower, type FollowerOptions } from "./follower.ts";
export type { Selection } from "./tracked-fids.ts";
export { greet } from "./upstream/greet.ts";
export { Upstream, type UpstreamAccess } from "./upstream/upstream.ts";
