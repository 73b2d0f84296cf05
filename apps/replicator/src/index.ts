export { type ReplicatorConfig, startReplicator } from "./replicate/replicator.ts";
export type { Partition } from "./replicate/selection.ts";
export { type Difference, verifyReplica } from "./replicate/verify.ts";
