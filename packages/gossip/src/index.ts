export { type GossipHost, HubGossip, type HubGossipOptions } from "./hub-gossip.ts";
export { type Peering, type PeeringOptions, parsePeering } from "./peering.ts";
export { probePeers } from "./probe.ts";
