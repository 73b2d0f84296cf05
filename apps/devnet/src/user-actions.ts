// The methods with which a test acts as a user, through the dev client.
import type { DevClient } from "@lyman/client";
import { ApiError, SetupError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import * as z from "zod";
import type { DevAccount } from "./accounts.ts";
import { checkArgument } from "./arguments.ts";
import type { SignInChannel, UserActions } from "./types.ts";

const ACCOUNT = z.object({ fid: field.fid, custodyAddress: field.address, custodyKey: field.hex(32) });

function tokenOf(channel: SignInChannel): string {
  const given = checkArgument("the channel", z.string(), Object(channel).channelToken ?? channel);
  return URL.parse(given)?.searchParams.get("channelToken") ?? given;
}

/** Returns a user's account. One that is given as an object may be from an earlier run, so it is added to the list. */
export function accountIn(accounts: DevAccount[], user: number | DevAccount): DevAccount {
  const known = accounts.find(({ fid }) => fid === (Object(user).fid ?? user));
  if (known) return known;
  if (typeof user !== "object" || !user?.custodyKey)
    throw new SetupError(`fid ${Object(user).fid ?? user} is not a dev account of this network`);
  checkArgument("the account", ACCOUNT, user);
  accounts.push(user);
  return user;
}

export function userActions(client: DevClient, accounts: DevAccount[]): UserActions {
  async function act<T>(user: number | DevAccount, work: (account: DevAccount) => Promise<T>): Promise<T> {
    return work(accountIn(accounts, user)).catch((cause) => {
      throw cause instanceof ApiError ? new SetupError(cause.message, { cause }) : cause;
    });
  }
  async function sent<Result extends { problem?: string }>(sending: Promise<Result>): Promise<Result> {
    const result = await sending;
    if (result.problem) throw new SetupError(`the change was made, but ${result.problem}`);
    return result;
  }
  return {
    signIn: (user, options) =>
      act(user, (account) => {
        checkArgument("the domain", z.string(), options?.domain);
        return client.signIn(account, options);
      }),
    quickAuthToken: (user, domain, options) =>
      act(user, (account) => client.quickAuthToken(account, domain, options?.publicIssuer)),
    approveSignIn: (channel, user) => act(user, (account) => client.completeChannel(account, tokenOf(channel))),
    addMiniApp: (user, url, { webhookUrl } = {}) =>
      act(user, async (account) => {
        const { notificationDetails } = await sent(client.addMiniApp(account, url, webhookUrl));
        return { notificationDetails: notificationDetails as NonNullable<typeof notificationDetails> };
      }),
    removeMiniApp: (user, url) => act(user, async (account) => void (await sent(client.removeMiniApp(account, url)))),
    notifications: (user) => act(user, client.notifications),
  };
}
