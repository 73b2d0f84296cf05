// Finds the running hub that a command names, and connects to it.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "@lyman/common";
import { readAuthority } from "@lyman/common/pem";
import { type Presence, readPresence } from "@lyman/hub/presence";
import { HubError, type HubService, hubService } from "@lyman/protocol";
import { type ChannelOptions, type Client, connect, unverifiedTls, verifiedTls } from "@lyman/sdk";
import type { Command } from "commander";
import { DEFAULT_PORTS } from "../defaults.ts";
import { type Location, locate } from "../locate.ts";
import { loadSettings } from "../settings/hub.ts";
import type { HubFlags } from "./hub-flags.ts";
import { latestDevnetHub } from "./running-devnets.ts";

export interface ReachedHub {
  address: string;
  /** The caller must close this client. */
  client: Client<HubService>;
  /** The options for opening another client to the same hub. */
  options: ChannelOptions;
  /** Set only if the hub was found by its data directory. The client then has the owner's credentials. */
  presence?: Presence;
}

export function isUnanswered(error: unknown): error is HubError {
  return error instanceof HubError && error.errCode === "unavailable.network_failure";
}

/** Sends no password, because a different hub than the intended one may be listening at the address. */
async function fetchPeerId(address: string, credentials: ChannelOptions["credentials"]): Promise<string> {
  const client = connect(hubService, address, { credentials });
  try {
    return (await client.getInfo({ dbStats: false })).peerId;
  } finally {
    client.close();
  }
}

function reached(address: string, credentials: ChannelOptions["credentials"], authorization?: string): ReachedHub {
  const options = { credentials, headers: authorization ? { authorization } : undefined };
  return { address, options, client: connect(hubService, address, options) };
}

/** Connects to any hub, Hubble included, and falls back from plaintext to TLS. `user` is "name:password". */
export async function reachAddress(
  address: string,
  { tls, tlsCa, insecure, caFlag = "--tls-ca" }: HubFlags & { caFlag?: string },
  user?: string,
): Promise<ReachedHub> {
  let credentials = tls || tlsCa ? verifiedTls(tlsCa && readAuthority(tlsCa)) : undefined;
  await fetchPeerId(address, credentials).catch((error) => {
    const isSilent = error.reason === "connection_refused" || error.reason === "timeout";
    if (!isUnanswered(error) || credentials || insecure || isSilent) throw error;
    credentials = verifiedTls();
    return fetchPeerId(address, credentials).catch((tlsError) => {
      if (tlsError.reason === "untrusted_certificate")
        throw new SetupError(`${address} has a certificate that is not trusted: name it with ${caFlag}`);
      throw error;
    });
  });
  return reached(address, credentials, user && `Basic ${Buffer.from(user).toString("base64")}`);
}

/** Connects to the hub that is running on this data directory, if there is one. */
export async function reachOwnHub({ dataDir, databasePath }: Location): Promise<ReachedHub | undefined> {
  let presence: Presence | undefined;
  try {
    presence = readPresence(databasePath);
  } catch (cause) {
    throw new SetupError(`${dataDir} is another user's: run this as that user, or name the hub with -s`, { cause });
  }
  if (!presence) return undefined;
  // Skip certificate verification: the certificate names the hub's public host, but we connect to a local address.
  const credentials = presence.hasTls ? unverifiedTls() : undefined;
  // The presence file outlives a crash, and another hub may have the port by now. So compare the peer ids.
  const peerId = await fetchPeerId(presence.grpc, credentials).catch((error) => {
    if (isUnanswered(error) && error.reason === "timeout") throw error;
  });
  return peerId === presence.peerId
    ? { ...reached(presence.grpc, credentials, presence.authorization), presence }
    : undefined;
}

/** Finds the hub by -s or by its data directory. With neither, tries ./.hub, `lyman dev` and the default port. */
export async function reachHub(command: Command): Promise<ReachedHub> {
  const flags = command.opts<HubFlags>();
  const needsAuth = command.options.some(({ long }) => long === "--rpc-auth");
  const user = needsAuth ? (await loadSettings(command, ["rpcAuth"])).settings.rpcAuth?.[0] : undefined;
  const named = flags.server ?? flags.hub;
  if (!named) {
    const location = await locate(command);
    const own = await reachOwnHub(location);
    if (own) return own;
    if (location.isNamed) {
      const ofDevnet = join(location.dataDir, "hub-1");
      const hint = existsSync(ofDevnet) ? `; lyman dev keeps its first hub's in ${ofDevnet}` : "";
      throw new SetupError(`no hub is running on the data in ${location.dataDir}${hint}`);
    }
  }
  return reachAddress(named ?? latestDevnetHub() ?? `127.0.0.1:${DEFAULT_PORTS.rpc}`, flags, user).catch((error) => {
    if (!isUnanswered(error)) throw error;
    const hint = named ? "Is that a hub's gRPC port?" : "Name the hub with --data-dir or -s.";
    throw new SetupError(`${error.message}. ${hint}`, { cause: error });
  });
}

export async function withHub<T>(command: Command, work: (hub: ReachedHub) => Promise<T>): Promise<T> {
  const hub = await reachHub(command);
  try {
    return await work(hub);
  } finally {
    hub.client.close();
  }
}
