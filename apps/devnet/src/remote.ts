// Uses a network that runs in another process. It calls that network's dev client, and loads none of the servers.
import { messageOf, SetupError } from "@lyman/common";
import type { DevAccount } from "./accounts.ts";
import { callService } from "./services/call-service.ts";
import { authToken } from "./sign.ts";
import type { DevnetInfo, RemoteDevnet, User } from "./types.ts";

export const REMOTE_METHODS = [
  ...["createUser", "rentStorage", "approveSigner", "revokeSigner", "setScore"],
  ...["cast", "like", "unlike", "recast", "unrecast", "follow", "unfollow", "setProfile"],
  ...["signIn", "quickAuthToken", "approveSignIn", "addMiniApp", "removeMiniApp", "notifications"],
  ...["snapshot", "revert", "increaseTime"],
] as const satisfies (keyof RemoteDevnet)[];

export interface RemoteReply {
  result?: unknown;
  /** The network's time in Unix milliseconds. */
  now: number;
}

/** @param url The network's `services.client`. By default the variable LYMAN_DEVNET_URL, which `lyman exec` sets. */
export async function connectDevnet(url = process.env.LYMAN_DEVNET_URL): Promise<RemoteDevnet> {
  if (!url) throw new SetupError("connectDevnet needs the URL of the network's client, or LYMAN_DEVNET_URL");
  const origin = URL.parse(url)?.origin;
  if (!origin?.startsWith("http")) throw new SetupError(`${JSON.stringify(url)} is not the URL of a network's client`);
  // Counted from performance.now, because a test may set its own Date to the network's time.
  let originMs = 0;

  async function call(method: string, ...args: unknown[]): Promise<unknown> {
    const reply = await callService<RemoteReply>(`${origin}/api/devnet/${method}`, { args }).catch((cause) => {
      if (cause instanceof SetupError && method !== "info") throw cause;
      const reason = cause instanceof TypeError ? messageOf(cause.cause) : "that is another server";
      throw new SetupError(`no client of \`lyman dev\` answers at ${origin} (${reason})`, { cause });
    });
    originMs = reply.now - performance.now();
    return reply.result;
  }
  const methods = Object.fromEntries(REMOTE_METHODS.map((name) => [name, call.bind(undefined, name)]));
  const now = (): number => Math.round(originMs + performance.now());
  const info = (await call("info")) as DevnetInfo;
  function accountOf(user: User): DevAccount {
    const account =
      typeof user === "object" ? user : [...info.accounts, ...info.population].find(({ fid }) => fid === user);
    if (!account) throw new SetupError(`fid ${user} is not one of the first accounts: pass the account itself`);
    return account;
  }
  return {
    ...info,
    ...(methods as unknown as RemoteDevnet),
    now,
    authToken: (user) => authToken(accountOf(user), now()),
  };
}
