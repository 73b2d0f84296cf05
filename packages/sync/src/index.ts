export { dialPeer } from "./dial.ts";
export { FARCASTER_NAMING } from "./farcaster.ts";
export { FetchMemory } from "./fetch-memory.ts";
export { Initiator } from "./initiator.ts";
export { Intake } from "./intake.ts";
export type { Naming, Replica, SyncPeer } from "./parties.ts";
export { Responder } from "./responder.ts";
export { Sync } from "./sync.ts";
