export { dialPeer } from "./grpc-peer.ts";
export { Pull, type Replica, type SyncPeer } from "./pull.ts";
export { type PeerStatus, SyncScheduler } from "./scheduler.ts";
