// A service reaches a hub only through its public gRPC API.

import { messageOf, SetupError } from "@lyman/common";
import { type FarcasterNetwork, type HubService, hubService } from "@lyman/protocol";
import { channelOptionsOf, createHubClient, type HubClient } from "./hub-client.ts";
import { type Client, connect } from "../index.ts";

export interface HubAddress {
  /** host:port */
  hub: string;
  /** user:password */
  hubAuth?: string;
  hubTls?: boolean;
}

export interface HubLink {
  network: FarcasterNetwork;
  client: HubClient;
  /** Takes signed messages as bytes. */
  raw: Client<HubService>;
  close(): void;
}

/** Of a hub's refusal, whichever of the two clients met it. */
export function errCodeOf(error: unknown): string {
  return error instanceof Error && "errCode" in error ? String(error.errCode) : "";
}

export function unlessNotFound<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error) => (errCodeOf(error) === "not_found" ? undefined : Promise.reject(error)));
}

/** Makes sure that the hub answers, so that a wrong address fails the start. */
export async function connectHub({ hub, hubAuth: auth, hubTls: tls }: HubAddress): Promise<HubLink> {
  const client = createHubClient(hub, { auth, tls });
  const raw = connect(hubService, hub, channelOptionsOf({ auth, tls }));
  const close = (): void => {
    client.close();
    raw.close();
  };
  try {
    return { network: (await raw.getStatus({})).network, client, raw, close };
  } catch (cause) {
    close();
    throw new SetupError(`${messageOf(cause)}. --hub must be the gRPC port of a Lyman hub.`, { cause });
  }
}
