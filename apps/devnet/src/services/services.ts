// Starts each service with settings that suit a laptop, and returns its URL. Every key here is public.
import { type ApiConfig, startApi } from "@lyman/api";
import { startAuth } from "@lyman/auth";
import { registryNote } from "@lyman/chain";
import { startChannels } from "@lyman/channels";
import type { Clock, Shutdown } from "@lyman/common";
import type { Revertible } from "@lyman/common/snapshots";
import { startFnames } from "@lyman/fnames";
import { FarcasterNetwork } from "@lyman/protocol";
import type { Listening } from "@lyman/server/api";
import { keccak256, stringToHex } from "viem";
import { privateKeyToAddress } from "viem/accounts";
import { type DevAccount, devKeys } from "../accounts.ts";
import type { LocalChain } from "../chain/local-chain.ts";
import { loggerOf } from "../logger.ts";
import { SAMPLE_CHANNEL } from "../samples.ts";
import { authToken } from "../sign.ts";
import type { DevnetOptions, WebhookOptions } from "../types.ts";
import { callService } from "./call-service.ts";

export const API_KEY = "lyman-dev-key";
const WEBHOOK_SECRET = "lyman-dev-webhook-secret";

type Webhook = WebhookOptions & { secret: string };

export function webhookIn({ webhook }: DevnetOptions): Webhook | undefined {
  if (webhook === undefined) return undefined;
  const { secret = WEBHOOK_SECRET, ...given } = typeof webhook === "string" ? { url: webhook } : webhook;
  return { ...given, secret };
}

export async function setScore(api: string, user: number | DevAccount, score: number): Promise<void> {
  const body = { fid: typeof user === "object" ? user.fid : user, score };
  await callService(`${api}/v2/farcaster/user/score`, body, { "x-api-key": API_KEY }, "PUT");
}

/** As in Farcaster's registry, this fid is an admin who signs with the server's own key. */
const ADMIN_FID = 14_045;

export interface ServiceContext {
  /** The settings that every service takes. */
  common: Listening & Revertible & { dataDir: string; httpCorsOrigin: string[] };
  clock: Clock;
  chain: LocalChain;
  shutdown: Shutdown;
}

export async function startDevFnames({ common, chain, clock, shutdown }: ServiceContext): Promise<string> {
  const admins = new Map([[ADMIN_FID, devKeys(0).custodyAddress]]);
  const config = { ...common, network: FarcasterNetwork.DEVNET, l2RpcUrl: chain.url };
  const { url, stop } = await startFnames({ ...config, admins, throttleMs: 0 }, loggerOf("fnames"), clock);
  shutdown.add(stop);
  await chain.client.setCode(registryNote(url));
  return url;
}

export async function startDevApi(
  { common, chain, clock, shutdown }: ServiceContext,
  hub: string,
  channelsUrl: string,
  wallets: readonly DevAccount[],
  more: Pick<ApiConfig, "devWebhook" | "indexFirst">,
): Promise<string> {
  // The relayer is not a dev account, because the user's own code may be tracking those accounts' nonces.
  const relayerKey = keccak256(stringToHex("lyman dev relayer"));
  await chain.fund(privateKeyToAddress(relayerKey));
  const config = { ...common, hub, channelsUrl, l2RpcUrl: chain.url };
  const relaying = { relayerKey, relayLimit: Number.POSITIVE_INFINITY };
  const { url, stop } = await startApi(
    { ...config, ...relaying, dev: { apiKey: API_KEY, wallets }, ...more },
    loggerOf("api"),
    clock,
  );
  shutdown.add(stop);
  return url;
}

export async function startDevAuth(
  { common, chain, clock, shutdown }: ServiceContext,
  hub: string,
  walletUrl: () => string,
): Promise<string> {
  const { url, stop } = await startAuth({ ...common, hub, l2RpcUrl: chain.url, walletUrl }, loggerOf("auth"), clock);
  shutdown.add(stop);
  return url;
}

/** Creates the channel unless it exists. The token's user becomes its owner. */
export async function ensureChannel(service: string, channel: { channelId: string }, token: string): Promise<void> {
  const { ok: isThere } = await fetch(`${service}/v1/channel?channelId=${channel.channelId}`, { method: "HEAD" });
  if (!isThere) await callService(`${service}/fc/channels`, channel, { authorization: `Bearer ${token}` });
}

/** @param first The account that becomes the operator and owns the sample channel. */
export async function startDevChannels(
  { common, clock, shutdown }: ServiceContext,
  hub: string,
  first: DevAccount | undefined,
): Promise<string> {
  const config = { ...common, hub, operators: [first?.fid ?? 1] };
  const { url, stop } = await startChannels(config, loggerOf("channels"), clock);
  shutdown.add(stop);
  if (first) await ensureChannel(url, SAMPLE_CHANNEL, authToken(first, clock()));
  return url;
}
