export { type ReplicatorConfig, startReplicator } from "./replicator.ts";
export type { Partition } from "./rows/selection.ts";
export { type Difference, verifyReplica } from "./verify.ts";
