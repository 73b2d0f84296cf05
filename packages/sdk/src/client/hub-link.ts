// How a service talks to its hub: through the public gRPC API only, on one connection.
import { messageOf, SetupError } from "@lyman/common";
import { type FarcasterNetwork, type HubError, hubService } from "@lyman/protocol";
import { errorOfBulkResult } from "../transport/errors.ts";
import { type HubClient, hubClientOn, openChannel } from "./hub-client.ts";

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
  /** Submits encoded messages, so that the signed bytes are never encoded again. Returns each one's rejection, if any. */
  submit(messages: Buffer[]): Promise<(HubError | undefined)[]>;
  /** Rejects with a HubError if the hub finds the encoded message invalid. Stores nothing. */
  validate(message: Buffer): Promise<unknown>;
  close(): void;
}

/** The `errCode` of our HubError or of @farcaster/core's. Empty for any other error. */
export function errCodeOf(error: unknown): string {
  return error instanceof Error && "errCode" in error ? String(error.errCode) : "";
}

export function unlessNotFound<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error) => (errCodeOf(error) === "not_found" ? undefined : Promise.reject(error)));
}

/** Connects and checks that the hub answers, so that a service with a wrong address fails at start-up. */
export async function connectHub({ hub, hubAuth: auth, hubTls: tls }: HubAddress): Promise<HubLink> {
  const channel = openChannel(hub, { auth, tls });
  const client = hubClientOn(channel);
  const validate = (message: Buffer): Promise<unknown> => channel.call(hubService.validateMessage.path, message);
  async function submit(messages: Buffer[]): Promise<(HubError | undefined)[]> {
    const { path, request, response } = hubService.submitBulkMessages;
    return response.decode(await channel.call(path, request.encode({ messages }))).messages.map(errorOfBulkResult);
  }
  try {
    return { network: (await client.getStatus()).network, client, submit, validate, close: client.close };
  } catch (cause) {
    client.close();
    throw new SetupError(`${messageOf(cause)}. --hub must be the gRPC port of a Lyman hub.`, { cause });
  }
}
