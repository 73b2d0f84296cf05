// The ports of a devnet, counted from its base: the chain, four for each hub, the services and Kiwi. Programs rely
// on these numbers, and put their own servers right after them, so a new port goes far away.
import { once } from "node:events";
import { createServer } from "node:net";
import { KIWI_PORTS } from "./services/kiwi.ts";

const SERVICES = ["fnames", "signers", "channels", "kiwi"] as const;
const PORTS_PER_HUB = 4;
const LAST_PORT = 65_535;
/** With the default base, the first hub gets 3381, as a Snapchain node does. */
const SNAPCHAIN_OFFSET = { first: 1101, perHub: 10 };

export type ServiceName = (typeof SERVICES)[number];

interface HubPorts {
  httpPort: number;
  gossipPort: number;
  rpcPort: number;
  adminPort: number;
  snapchainHttpPort: number;
}

/** How many ports follow the base, up to and including the services. */
function portCount(hubCount: number, hasKiwi: boolean): number {
  return hubCount * PORTS_PER_HUB + SERVICES.indexOf("kiwi") + (hasKiwi ? KIWI_PORTS : 0);
}

export function highestBase(hubCount: number, hasKiwi: boolean): number {
  return LAST_PORT - portCount(hubCount, hasKiwi);
}

async function isFree(port: number): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
    await once(server.close(), "close");
    return true;
  } catch {
    return false;
  }
}

/** A user's own server may be on such a port, so it gives way to any free one instead of failing the start. */
async function ifFree(port: number): Promise<number> {
  return port > 0 && (await isFree(port)) ? port : 0;
}

/** The client and the sign-in service are just below the base. */
export async function frontPorts(base: number): Promise<{ client: number; auth: number }> {
  return { client: await ifFree(base - 1), auth: await ifFree(base - 2) };
}

/** With a base of 0, every port is 0, which takes any free one. */
export async function hubPorts(base: number, index: number): Promise<HubPorts> {
  const port = (offset: number): number => base && base + index * PORTS_PER_HUB + offset;
  const snapchain = base && base + SNAPCHAIN_OFFSET.first + index * SNAPCHAIN_OFFSET.perHub;
  const snapchainHttpPort = await ifFree(snapchain);
  return { httpPort: port(1), gossipPort: port(2), rpcPort: port(3), adminPort: port(4), snapchainHttpPort };
}

export function servicePort(base: number, hubCount: number, service: ServiceName): number {
  return base && base + hubCount * PORTS_PER_HUB + 1 + SERVICES.indexOf(service);
}
