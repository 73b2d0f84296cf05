import { HUB_PORTS } from "@lyman/hub/schema";

export { DEFAULT_DATA_DIR } from "@lyman/hub/schema";

/** `lyman dev` puts its chain on `base` and counts up from there, so its first hub gets a hub's default ports. */
export const DEFAULT_PORTS = {
  base: 2280,
  ...HUB_PORTS,
  fnames: 3000,
  signers: 3001,
  channels: 3002,
  vaults: 3003,
  auth: 3004,
  kiwi: { http: 8443, gossip: 53_462, rpc: 53_463 },
};
