// What the hub knows of an account, in Neynar's shape.
import { OnChainEventType, Protocol, UserDataType } from "@farcaster/core";
import { toHex } from "@lyman/common";
import type { HubLink } from "@lyman/sdk/hub-link";
import { base58 } from "@scure/base";
import type { Address } from "viem";

/** Caps the follow counts, because a hub stores no such counts and counting means paging through the links. */
const MAX_COUNT = 10_000;
const PAGE = { pageSize: 1000 };

type Hub = HubLink["client"];

async function countOf(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for await (const _ of items) if (++count === MAX_COUNT) break;
  return count;
}

/** Returns a getter for the fid's user data. An unset username falls back to a name that the fid owns. */
export async function profileOf(hub: Hub, fid: number): Promise<(type: UserDataType) => string | undefined> {
  const [{ messages }, { proofs }] = await Promise.all([
    hub.getUserDataByFid({ fid }),
    hub.getUserNameProofsByFid({ fid }),
  ]);
  const values = new Map(messages.map(({ data }) => [data?.userDataBody?.type, data?.userDataBody?.value]));
  const heldName = proofs[0]?.name.toString();
  return (type) => values.get(type) || (type === UserDataType.USERNAME ? heldName : undefined);
}

export async function userOf(hub: Hub, fid: number, custody: Address): Promise<object> {
  const [profile, { messages: verifications }, { events }, followers, following] = await Promise.all([
    profileOf(hub, fid),
    hub.getVerificationsByFid({ fid, ...PAGE }),
    hub.getOnChainEvents({ fid, eventType: OnChainEventType.EVENT_TYPE_ID_REGISTER, pageSize: 1 }),
    countOf(hub.iterate("getLinksByTarget", { targetFid: fid, linkType: "follow", ...PAGE })),
    countOf(hub.iterate("getLinksByFid", { fid, linkType: "follow", ...PAGE })),
  ]);
  const verified = (protocol: Protocol): Uint8Array[] =>
    verifications.flatMap(({ data }) =>
      data?.verificationAddAddressBody?.protocol === protocol ? [data.verificationAddAddressBody.address] : [],
    );
  const ethAddresses = verified(Protocol.ETHEREUM).map(toHex);
  const accounts = { x: profile(UserDataType.TWITTER), github: profile(UserDataType.GITHUB) };
  return {
    object: "user",
    fid,
    username: profile(UserDataType.USERNAME) ?? `!${fid}`,
    display_name: profile(UserDataType.DISPLAY),
    pfp_url: profile(UserDataType.PFP),
    custody_address: custody,
    profile: { bio: { text: profile(UserDataType.BIO) ?? "" } },
    follower_count: followers,
    following_count: following,
    verifications: ethAddresses,
    verified_addresses: {
      eth_addresses: ethAddresses,
      sol_addresses: verified(Protocol.SOLANA).map((address) => base58.encode(address)),
      primary: {
        eth_address: profile(UserDataType.USER_DATA_PRIMARY_ADDRESS_ETHEREUM)?.toLowerCase() ?? null,
        sol_address: profile(UserDataType.USER_DATA_PRIMARY_ADDRESS_SOLANA) ?? null,
      },
    },
    verified_accounts: Object.entries(accounts).flatMap(([platform, username]) =>
      username ? { platform, username } : [],
    ),
    auth_addresses: [],
    registered_at: events[0] && new Date(events[0].blockTimestamp * 1000).toISOString(),
  };
}
