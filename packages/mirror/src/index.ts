export { Follower, type FollowerOptions } from "./follower.ts";
export { greet } from "./greet.ts";
export type { Selection } from "./roster.ts";
export { Upstream, type UpstreamAccess } from "./upstream.ts";
