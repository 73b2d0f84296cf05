// Signs in as a user, as their wallet would.
import { type SignInRequest, signInMessage } from "@lyman/chain/sign-in";
import { ApiError, type Hex } from "@lyman/common";
import { privateKeyToAccount } from "viem/accounts";
import type { Account, Network } from "./network.ts";
import type { SignInChannel } from "./page-types.ts";
import { call, neynar } from "./services.ts";

export interface SignedIn {
  message: string;
  signature: Hex;
  authMethod: "custody";
}

interface Profile {
  username?: string;
  display_name?: string;
  pfp_url?: string;
  profile?: { bio: { text: string } };
}

export async function signIn({ fid, custodyKey }: Account, request: SignInRequest): Promise<SignedIn> {
  const wallet = privateKeyToAccount(custodyKey);
  let message: string;
  try {
    message = signInMessage(request, fid, wallet.address, Date.now());
  } catch (error) {
    throw new ApiError(
      400,
      `cannot build the sign-in message: ${Object(error).shortMessage ?? "a time is not in ISO 8601"}`,
    );
  }
  return { message, signature: await wallet.signMessage({ message }), authMethod: "custody" };
}

export async function quickAuthToken(
  { urls }: Network,
  account: Account,
  domain: string,
  hasPublicIssuer = false,
): Promise<string> {
  // The service names the host that it was asked at as the issuer.
  const headers = hasPublicIssuer ? { "x-forwarded-host": "auth.farcaster.xyz" } : undefined;
  const { nonce } = await call<{ nonce: string }>("POST", `${urls.auth}/nonce`);
  const signed = await signIn(account, { domain, uri: `http://${domain}/`, nonce });
  return (await call<{ token: string }>("POST", `${urls.auth}/verify-siwf`, { ...signed, domain }, headers)).token;
}

function asWallet<Reply>({ urls, relayKey }: Network, route: string, token = "", body?: object): Promise<Reply> {
  const headers = { "x-farcaster-auth-relay-key": relayKey, authorization: `Bearer ${encodeURIComponent(token)}` };
  return call(body ? "POST" : "GET", `${urls.auth}/v1/channel/${route}`, body, headers);
}

export const channelWith = (network: Network, token: string): Promise<SignInChannel> =>
  asWallet(network, "request", token);

export async function pendingChannels(network: Network): Promise<SignInChannel[]> {
  return (await asWallet<{ channels: SignInChannel[] }>(network, "pending")).channels;
}

export async function completeChannel(network: Network, account: Account, token: string): Promise<void> {
  const { siweUri: uri, ...request } = (await channelWith(network, token)).signatureParams;
  const { users } = await neynar<{ users: Profile[] }>(network, "GET", `user/bulk?fids=${account.fid}`);
  const { username, display_name: displayName, pfp_url: pfp = "", profile } = users[0] ?? {};
  const shown = {
    username,
    displayName,
    bio: profile?.bio.text || undefined,
    pfpUrl: URL.canParse(pfp) ? pfp : undefined,
  };
  await asWallet(network, "authenticate", token, {
    ...(await signIn(account, { ...request, uri })),
    fid: account.fid,
    ...shown,
  });
}
