export { startReplicator } from "./replicator.ts";
export { verifyReplica } from "./verify.ts";
