// Starts each service with settings that suit a laptop, and returns its URL. Every key here is public.
import { startSigners } from "@lyman/api";
import { registryNote } from "@lyman/chain";
import { startChannels } from "@lyman/channels";
import type { Shutdown } from "@lyman/common";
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
import { callService } from "./call-service.ts";

export const API_KEY = "lyman-dev-key";

/** As in Farcaster's registry, this fid is an admin who signs with the server's own key. */
const ADMIN_FID = 14_045;

export interface ServiceContext {
  dataDir: string;
  listening: Listening;
  chain: LocalChain;
  shutdown: Shutdown;
}

export async function startDevFnames({ dataDir, listening, chain, shutdown }: ServiceContext): Promise<string> {
  const admins = new Map([[ADMIN_FID, devKeys(0).custodyAddress]]);
  const config = { ...listening, dataDir, network: FarcasterNetwork.DEVNET, l2RpcUrl: chain.url };
  const { url, stop } = await startFnames({ ...config, admins, throttleMs: 0 }, loggerOf("fnames"));
  shutdown.add(stop);
  await chain.client.setCode(registryNote(url));
  return url;
}

export async function startDevSigners(
  { dataDir, listening, chain, shutdown }: ServiceContext,
  hub: string,
  channelsUrl: string,
  wallets: readonly DevAccount[],
): Promise<string> {
  // The relayer is not a dev account, because the user's own code may be tracking those accounts' nonces.
  const relayerKey = keccak256(stringToHex("lyman dev relayer"));
  await chain.fund(privateKeyToAddress(relayerKey));
  const config = { ...listening, dataDir, hub, channelsUrl, l2RpcUrl: chain.url };
  const relaying = { relayerKey, relayLimit: Number.POSITIVE_INFINITY };
  const { url, stop } = await startSigners(
    { ...config, ...relaying, dev: { apiKey: API_KEY, wallets } },
    loggerOf("signers"),
  );
  shutdown.add(stop);
  return url;
}

/** @param first The account that becomes the operator and owns the sample channel. */
export async function startDevChannels(
  { dataDir, listening, shutdown }: ServiceContext,
  hub: string,
  first: DevAccount | undefined,
): Promise<string> {
  const config = { ...listening, dataDir, hub, operators: [first?.fid ?? 1] };
  const { url, stop } = await startChannels(config, loggerOf("channels"));
  shutdown.add(stop);
  const { ok: isThere } = await fetch(`${url}/v1/channel?channelId=${SAMPLE_CHANNEL.channelId}`, { method: "HEAD" });
  if (first && !isThere)
    await callService(`${url}/fc/channels`, SAMPLE_CHANNEL, { authorization: `Bearer ${authToken(first)}` });
  return url;
}
