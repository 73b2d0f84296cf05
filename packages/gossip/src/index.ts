export { Gossip } from "./gossip.ts";
export { type Peering, type PeeringOptions, parsePeering } from "./peering.ts";
export { probePeers } from "./peers/probe.ts";
