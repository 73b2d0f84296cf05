// Reads an account straight from the hub, for the routes that work without the index.
import { OnChainEventType } from "@farcaster/core";
import type { Hex } from "@lyman/common";
import type { HubLink } from "@lyman/sdk/hub-link";
import { type Account, addressText, type Profile } from "./users.ts";

/** Caps the follow counts, because a hub stores no such counts and counting means paging through the links. */
const MAX_COUNT = 10_000;
const PAGE = { pageSize: 1000 };

type Hub = HubLink["client"];

async function countOf(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for await (const _ of items) if (++count === MAX_COUNT) break;
  return count;
}

export async function readProfile(hub: Hub, fid: number): Promise<Profile> {
  const [{ messages }, { proofs }] = await Promise.all([
    hub.getUserDataByFid({ fid }),
    hub.getUserNameProofsByFid({ fid }),
  ]);
  const bodies = messages.flatMap(({ data }) => data?.userDataBody ?? []);
  return {
    data: new Map(bodies.map(({ type, value }) => [type as number, value])),
    names: proofs.map(({ name }) => name.toString()),
  };
}

export async function readAccount(hub: Hub, fid: number, custody: Hex): Promise<Account> {
  const [profile, { messages: verifications }, { events }, followers, following] = await Promise.all([
    readProfile(hub, fid),
    hub.getVerificationsByFid({ fid, ...PAGE }),
    hub.getOnChainEvents({ fid, eventType: OnChainEventType.EVENT_TYPE_ID_REGISTER, pageSize: 1 }),
    countOf(hub.iterate("getLinksByTarget", { targetFid: fid, linkType: "follow", ...PAGE })),
    countOf(hub.iterate("getLinksByFid", { fid, linkType: "follow", ...PAGE })),
  ]);
  const addresses = verifications.flatMap(({ data }) => data?.verificationAddAddressBody ?? []).map(addressText);
  const registeredAt = events[0]?.blockTimestamp;
  return { ...profile, fid, custody, registeredAt, addresses, authAddresses: [], followers, following };
}
