export { dialPeer } from "./dial.ts";
export { FetchMemory } from "./fetch-memory.ts";
export { HubSync } from "./hub-sync.ts";
export { Initiator } from "./initiator.ts";
export { Intake } from "./intake.ts";
export type { Replica, SyncPeer } from "./parties.ts";
export { Responder } from "./responder.ts";
