// An account in Neynar's shapes, whether it was read from the hub or from the index.
import type { Hex } from "@lyman/common";
import { toHex } from "@lyman/common";
import { Protocol, UserDataType } from "@lyman/protocol";
import { base58 } from "@scure/base";

/** The end of the year 9999. */
const LAST_SECOND = 253_402_300_799;
const LOCATION = /^geo:(-?[\d.]+),(-?[\d.]+)$/;

export interface Profile {
  data: Map<UserDataType, string>;
  /** The names that the fid owns. */
  names: string[];
}

/** Times are in Unix seconds. */
export interface Account extends Profile {
  fid: number;
  custody: Hex;
  registeredAt?: number;
  /** The verified addresses, as `addressText` gives them. */
  addresses: string[];
  authAddresses: { address: Hex; appFid: number }[];
  pro?: { subscribedAt: number; expiresAt: number };
  followers: number;
  following: number;
}

export const isoTime = (unixSeconds: number): string =>
  new Date(Math.min(unixSeconds, LAST_SECOND) * 1000).toISOString();

export function addressText({ address, protocol }: { address: Uint8Array; protocol: number }): string {
  return protocol === Protocol.SOLANA ? base58.encode(address) : toHex(address);
}

/** An empty field counts as unset. An unset username falls back to a name that the fid owns. */
export function fieldOf({ data, names }: Profile, type: UserDataType): string | undefined {
  return data.get(type) || (type === UserDataType.USERNAME ? names[0] : undefined);
}

export const usernameOf = (account: Account): string => fieldOf(account, UserDataType.USERNAME) ?? `!${account.fid}`;

/** A short user with nothing but its fid, as for the app that made a cast. */
export const appOf = (fid: number): object => ({ object: "user_dehydrated", fid });

export function shortUserOf(account: Account): object {
  return {
    ...appOf(account.fid),
    username: usernameOf(account),
    display_name: fieldOf(account, UserDataType.DISPLAY),
    pfp_url: fieldOf(account, UserDataType.PFP),
    custody_address: account.custody,
  };
}

export function locationIn(text = ""): { latitude: number; longitude: number } | undefined {
  const [, latitude, longitude] = LOCATION.exec(text) ?? [];
  return latitude ? { latitude: Number(latitude), longitude: Number(longitude) } : undefined;
}

function profileOf(account: Account): object {
  const banner = fieldOf(account, UserDataType.BANNER);
  return {
    bio: { text: fieldOf(account, UserDataType.BIO) ?? "" },
    location: locationIn(fieldOf(account, UserDataType.LOCATION)),
    banner: banner && { url: banner },
  };
}

export function userOf(account: Account, nowSeconds: number): object {
  const { addresses, registeredAt, pro } = account;
  const ethAddresses = addresses.filter((address) => address.startsWith("0x"));
  const accounts = { x: fieldOf(account, UserDataType.TWITTER), github: fieldOf(account, UserDataType.GITHUB) };
  return {
    ...shortUserOf(account),
    object: "user",
    profile: profileOf(account),
    follower_count: account.followers,
    following_count: account.following,
    verifications: ethAddresses,
    verified_addresses: {
      eth_addresses: ethAddresses,
      sol_addresses: addresses.filter((address) => !address.startsWith("0x")),
      primary: {
        eth_address: fieldOf(account, UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM)?.toLowerCase() ?? null,
        sol_address: fieldOf(account, UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA) ?? null,
      },
    },
    verified_accounts: Object.entries(accounts).flatMap(([platform, username]) =>
      username ? { platform, username } : [],
    ),
    auth_addresses: account.authAddresses.map(({ address, appFid }) => ({ address, app: appOf(appFid) })),
    registered_at: registeredAt === undefined ? undefined : isoTime(registeredAt),
    pro: pro && {
      status: pro.expiresAt > nowSeconds ? "subscribed" : "unsubscribed",
      subscribed_at: isoTime(pro.subscribedAt),
      expires_at: isoTime(pro.expiresAt),
    },
  };
}
