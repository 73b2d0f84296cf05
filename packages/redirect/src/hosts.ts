// Which hosts are public ones that must not be reached, and which local service stands in for each.
import { domainToASCII } from "node:url";
import type { Service } from "./addresses.ts";

/** Every name in these domains is public, whether or not a service stands in for it. */
const DOMAINS = ["farcaster.xyz", "warpcast.com", "neynar.com"];

const FARCASTER_API_HOSTS = ["api.farcaster.xyz", "api.warpcast.com", "client.farcaster.xyz", "client.warpcast.com"];
const FARCASTER_API_PATHS: [RegExp, Service][] = [
  [/^\/v2\/signed-key-requests?\b/, "api"],
  [/^\/v1\/frame-notifications\b/, "client"],
  [/^\/(fc\/|v1\/(channel|user-channel|user-following-channels)\b|v2\/all-channels\b)/, "channels"],
];

const HOSTS: Readonly<Record<Exclude<Service, "client" | "channels">, string[]>> = {
  api: ["api.neynar.com"],
  auth: ["auth.farcaster.xyz", "relay.farcaster.xyz"],
  fnames: ["fnames.farcaster.xyz"],
  snapchainHttp: ["hub-api.neynar.com", "snapchain-api.neynar.com"],
  hubHttp: ["hub.pinata.cloud", "hubs.airstack.xyz", "hub.farcaster.standardcrypto.vc"],
  hubGrpc: [
    "hub-grpc-api.neynar.com",
    "snapchain-grpc-api.neynar.com",
    "hub-grpc.pinata.cloud",
    "hubs-grpc.airstack.xyz",
  ],
  chain: [
    "mainnet.optimism.io",
    "opt-mainnet.g.alchemy.com",
    "optimism-mainnet.infura.io",
    "ethers.optimism.quiknode.pro",
    "optimism-rpc.publicnode.com",
    "optimism.drpc.org",
  ],
};
const SERVICE_OF_HOST = new Map(
  Object.entries(HOSTS).flatMap(([service, hosts]) => hosts.map((host) => [host, service as Service])),
);

/** Farcaster's own hubs have had many names, so the usual ports of Hubble and Snapchain identify them. */
const SERVICE_OF_PORT: Readonly<Record<number, Service>> = {
  2281: "hubHttp",
  2283: "hubGrpc",
  3381: "snapchainHttp",
  3383: "hubGrpc",
};

/** In the form that NO_PROXY takes. */
export const PUBLIC_NAMES: readonly string[] = [
  ...DOMAINS.flatMap((domain) => [domain, `.${domain}`]),
  ...[...SERVICE_OF_HOST.keys()].filter((host) => !isInDomains(host)),
];

function isInDomains(host: string): boolean {
  return DOMAINS.some((domain) => host === domain || host.endsWith(`.${domain}`));
}

/** Returns the usual spelling of a public host, or undefined for any other. */
export function publicHost(name: unknown): string | undefined {
  if (typeof name !== "string") return undefined;
  // Node converts an international name before it looks it up, and some of those become plain ASCII.
  const host = (/^[ -~]*$/.test(name) ? name.toLowerCase() : domainToASCII(name)).replace(/\.+$/, "");
  return SERVICE_OF_HOST.has(host) || isInDomains(host) ? host : undefined;
}

/** ethers' default provider also asks Etherscan, whose one host serves every chain, and would broadcast through it. */
const isEtherscanForOptimism = ({ hostname, searchParams }: URL): boolean =>
  hostname === "api-optimistic.etherscan.io" ||
  (hostname === "api.etherscan.io" && searchParams.get("chainid") === "10");

export const isPublicUrl = (url: URL | undefined): url is URL =>
  !!url && (publicHost(url.hostname) !== undefined || isEtherscanForOptimism(url));

/** Whether the service depends on the request's path, and so cannot be told from the connection. */
export const isRoutedByPath = (host: string): boolean => FARCASTER_API_HOSTS.includes(host);

export function serviceAt(host: string, port: number, path = ""): Service | undefined {
  if (isRoutedByPath(host)) return FARCASTER_API_PATHS.find(([pattern]) => pattern.test(path))?.[1];
  return SERVICE_OF_PORT[port] ?? SERVICE_OF_HOST.get(host);
}
