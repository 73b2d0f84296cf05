export { type GossipHost, HubGossip, type HubGossipOptions } from "./hub-gossip.ts";
export { type PeeringOptions, parsePeering } from "./peering.ts";
