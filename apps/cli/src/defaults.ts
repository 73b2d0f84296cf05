/** The hub's are Hubble's. `lyman dev` counts up from the port base, so its first hub has them too. */
export const DEFAULT_PORTS = {
  base: 2280,
  http: 2281,
  gossip: 2282,
  rpc: 2283,
  admin: 2284,
  fnames: 3000,
  signers: 3001,
  channels: 3002,
  vaults: 3003,
  kiwi: { http: 8443, gossip: 53_462, rpc: 53_463 },
};

/** Where Hubble keeps its identity. */
export const DEFAULT_DATA_DIR = "./.hub";
