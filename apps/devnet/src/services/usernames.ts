// Dev accounts get their fnames from the registry as any user would.
import { fnameClaimDigest } from "@lyman/chain";
import { type Clock, fromHex, toHex, unixSeconds } from "@lyman/common";
import { RESERVED_NAMES, type Transfer } from "@lyman/fnames";
import { MessageType, type SignedMessage, toFarcasterTime, UserDataType } from "@lyman/protocol";
import { signDigest } from "@lyman/protocol/ethereum";
import type { DevAccount, DevSigner } from "../accounts.ts";
import { signAs } from "../sign.ts";
import { callService } from "./call-service.ts";

const MAX_NAME_SUFFIX = 100;

const usualName = (fid: number): string => `user${fid}`;

async function current(registry: string, query: string): Promise<Transfer | undefined> {
  const reply = await fetch(`${registry}/transfers/current?${query}`);
  return Object(await reply.json()).transfer;
}

export async function isTaken(registry: string, name: string): Promise<boolean> {
  return RESERVED_NAMES.includes(name) || !!(await current(registry, new URLSearchParams({ name }).toString()));
}

/** Returns user3 for fid 3, or user3-2 and so on if that name has been held before. */
async function unusedName(registry: string, fid: number): Promise<string> {
  const isUsed = async (name: string): Promise<boolean> =>
    (await callService<{ transfers: Transfer[] }>(`${registry}/transfers?name=${name}`)).transfers.length > 0;
  let name = usualName(fid);
  for (let suffix = 2; suffix <= MAX_NAME_SUFFIX && (await isUsed(name)); suffix++)
    name = `${usualName(fid)}-${suffix}`;
  return name;
}

export interface Named {
  account: DevAccount;
  /** The message that sets the profile's username. Absent if the account already had its name. */
  setUsername?: SignedMessage;
}

export async function registerName(
  registry: string,
  account: DevSigner,
  clock: Clock,
  wanted?: string,
): Promise<Named> {
  const held = await current(registry, `fid=${account.fid}`);
  if (held) return { account: { ...account, username: held.username } };
  return claimName(registry, account, clock, wanted ?? (await unusedName(registry, account.fid)));
}

/** Like `registerName`, but first claims the usual name without asking about it, which saves two requests. */
export function registerNewName(registry: string, account: DevSigner, clock: Clock): Promise<Named> {
  return claimName(registry, account, clock, usualName(account.fid)).catch(() =>
    registerName(registry, account, clock),
  );
}

async function claimName(registry: string, account: DevSigner, clock: Clock, username: string): Promise<Named> {
  const { fid, custodyAddress: owner, custodyKey } = account;
  const claim = { name: username, owner, timestamp: unixSeconds(clock()) };
  const signature = toHex(await signDigest(fromHex(fnameClaimDigest(claim)), fromHex(custodyKey)));
  await callService(`${registry}/transfers`, { ...claim, from: 0, to: fid, signature });
  // The message is dated in the past, so that any username that the user sets wins over it.
  const timestamp = toFarcasterTime(clock()) - 60;
  const userDataBody = { type: UserDataType.USERNAME, value: username };
  return {
    account: { ...account, username },
    setUsername: signAs(account, MessageType.USER_DATA_ADD, { timestamp, userDataBody }),
  };
}
