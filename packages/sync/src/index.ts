export { dialPeer } from "./grpc-peer.ts";
export { type PullReport, pull, type Replica, type SyncPeer } from "./pull.ts";
export { type PeerStatus, SyncScheduler } from "./scheduler.ts";
