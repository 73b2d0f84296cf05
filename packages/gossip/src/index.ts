export { Gossip, type GossipHost, type GossipOptions } from "./gossip.ts";
export { type Peering, type PeeringOptions, parsePeering } from "./peers/peering.ts";
export { probePeers } from "./peers/probe.ts";
