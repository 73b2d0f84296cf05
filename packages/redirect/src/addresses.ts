// The addresses of a local network, and the variables that carry them to another process.

/** The part of the devnet's description that is needed here. */
export interface LocalNetwork {
  chain: { url: string };
  hubs: readonly { grpc: string; http: string; snapchainHttp: string }[];
  services: { client: string; api: string; auth: string; fnames: string; channels: string };
  apiKey: string;
}

const VARIABLES = {
  client: "LYMAN_DEVNET_URL",
  chain: "LYMAN_DEVNET_RPC_URL",
  hubGrpc: "LYMAN_DEVNET_HUB_GRPC",
  hubHttp: "LYMAN_DEVNET_HUB_URL",
  snapchainHttp: "LYMAN_DEVNET_SNAPCHAIN_URL",
  api: "LYMAN_DEVNET_API_URL",
  apiKey: "LYMAN_DEVNET_API_KEY",
  auth: "LYMAN_DEVNET_AUTH_URL",
  fnames: "LYMAN_DEVNET_FNAMES_URL",
  channels: "LYMAN_DEVNET_CHANNELS_URL",
} as const;

type Name = keyof typeof VARIABLES;
export type Service = Exclude<Name, "apiKey">;
/** Any may be missing, because a task runner can pass on NODE_OPTIONS and drop the other variables. */
export type Addresses = Partial<Record<Name, string>>;

const NAMES = Object.keys(VARIABLES) as Name[];

export function addressesOf({ chain, hubs: [hub], services, apiKey }: LocalNetwork): Addresses {
  const ofHub = { hubGrpc: hub?.grpc, hubHttp: hub?.http, snapchainHttp: hub?.snapchainHttp };
  return { ...services, ...ofHub, chain: chain.url, apiKey };
}

export const toVariables = (addresses: Addresses): Record<string, string> =>
  Object.fromEntries(NAMES.map((name) => [VARIABLES[name], addresses[name] ?? ""]));

export const fromVariables = (env: NodeJS.ProcessEnv): Addresses =>
  Object.fromEntries(NAMES.map((name) => [name, env[VARIABLES[name]]]));

export const variableOf = (service: Service): string => VARIABLES[service];
