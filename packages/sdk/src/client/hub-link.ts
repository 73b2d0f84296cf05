// How a service talks to its hub: through the public gRPC API only, on one connection.
import { type Facts, type Logger, messageOf, SetupError } from "@lyman/common";
import { readAuthority } from "@lyman/common/pem";
import { EVENT_LOG_HEADER, type FarcasterNetwork, HubError, hubService } from "@lyman/protocol";
import type { CallOptions, ChannelOptions } from "../transport/channel.ts";
import { errorOfBulkResult } from "../transport/errors.ts";
import { type HubClient, hubClientOn, openChannel } from "./hub-client.ts";

export interface HubAddress {
  /** host:port */
  hub: string;
  /** user:password */
  hubAuth?: string;
  hubTls?: boolean;
  /** The path of a PEM certificate to trust. It implies `hubTls`. */
  hubTlsCa?: string;
}

export interface EventLogHead {
  /** Empty for a hub of an earlier release. */
  eventLogId: string;
  /** Every change that the hub has answered has an event with a lower id. 0 if the log is empty. */
  nextEventId: number;
}

export interface HubLink {
  network: FarcasterNetwork;
  client: HubClient;
  /** Submits encoded messages, so that the signed bytes are never encoded again. Returns each one's rejection, if any. */
  submit(messages: Buffer[]): Promise<(HubError | undefined)[]>;
  /** Rejects with a HubError if the hub finds the encoded message invalid. Stores nothing. */
  validate(message: Buffer): Promise<unknown>;
  /** Returns the hub's status. Until the next such call, a reply from a hub with another event log counts as an outage. */
  pinEventLog(): ReturnType<HubClient["getStatus"]>;
  eventLogHead(options?: CallOptions): Promise<EventLogHead>;
  close(): void;
}

/** The `errCode` of our HubError or of @farcaster/core's. Empty for any other error. */
export function errCodeOf(error: unknown): string {
  return error instanceof Error && "errCode" in error ? String(error.errCode) : "";
}

export function unlessNotFound<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error) => (errCodeOf(error) === "not_found" ? undefined : Promise.reject(error)));
}

const NETWORK_FACT = "network";
/** A service that can start without its hub does not wait long for one that is frozen. */
const START_TIMEOUT = { timeoutMs: 3000 };

/**
 * Connects and checks that the hub answers, so that a service with a wrong address fails at its first start.
 * @param service Lets a service that has reached its hub before start during an outage too.
 */
export async function connectHub(address: HubAddress, service?: { facts: Facts; logger: Logger }): Promise<HubLink> {
  const { hub, hubAuth: auth, hubTls, hubTlsCa } = address;
  let pinnedLogId: string | undefined;
  let lastLogId = "";
  const checkReply: ChannelOptions["checkReply"] = (header) => {
    lastLogId = header(EVENT_LOG_HEADER) ?? "";
    return pinnedLogId && lastLogId !== pinnedLogId
      ? new HubError("unavailable", `another hub answered at ${hub}; a load balancer must keep this client on one hub`)
      : undefined;
  };
  const known = await service?.facts.fact(NETWORK_FACT);
  const channel = openChannel(hub, { auth, tls: hubTlsCa ? { ca: readAuthority(hubTlsCa) } : hubTls }, { checkReply });
  const client = hubClientOn(channel);
  const link: Omit<HubLink, "network"> = {
    client,
    async submit(messages) {
      const { path, request, response } = hubService.submitBulkMessages;
      return response.decode(await channel.call(path, request.encode({ messages }))).messages.map(errorOfBulkResult);
    },
    validate: (message) => channel.call(hubService.validateMessage.path, message),
    async pinEventLog() {
      pinnedLogId = undefined;
      const status = await client.getStatus();
      pinnedLogId = status.eventLogId;
      return status;
    },
    async eventLogHead(options) {
      const [last] = (await client.getEvents({ reverse: true, pageSize: 1 }, options)).events;
      return { eventLogId: lastLogId, nextEventId: last ? last.id + 1 : 0 };
    },
    close: client.close,
  };
  try {
    const { network } = await client.getStatus({}, known ? START_TIMEOUT : {});
    return { ...link, network };
  } catch (cause) {
    if (service && known && errCodeOf(cause).startsWith("unavailable")) {
      service.logger.warn({ reason: messageOf(cause) }, "starting without the hub, which does not answer");
      return { ...link, network: Number(known) };
    }
    client.close();
    throw new SetupError(`${messageOf(cause)}. --hub must be the gRPC port of a Lyman hub.`, { cause });
  }
}

/** Like `connectHub`, for a service that follows its hub to whichever network that is on. */
export async function connectServiceHub(address: HubAddress, facts: Facts, logger: Logger): Promise<HubLink> {
  const link = await connectHub(address, { facts, logger });
  await facts.setFact(NETWORK_FACT, String(link.network)).catch((error) => {
    link.close();
    throw error;
  });
  return link;
}
