export { type Change, changesIn, netEffect } from "./changes.ts";
export { Follower, type FollowerParts } from "./follower.ts";
export { type Chunk, chunksOf, type Identities, messagePages, readIdentities } from "./hub-reader.ts";
export { Progress } from "./progress.ts";
export { EVERY_FID, type Partition, type Scope, type Selection } from "./selection.ts";
export type { Deleted, Position, Target } from "./target.ts";
