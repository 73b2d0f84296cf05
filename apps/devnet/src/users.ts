import { fromHex, SetupError, toHex } from "@lyman/common";
import { ed25519Key, isFname } from "@lyman/protocol";
import { generatePrivateKey } from "viem/accounts";
import { type DevAccount, type DevSigner, keysFrom } from "./accounts.ts";
import { registerAccounts } from "./chain/register.ts";
import type { Network } from "./network.ts";
import { isTaken, registerName } from "./services/usernames.ts";
import type { UserOptions } from "./types.ts";

export async function createUser(
  { chain, hubs, urls: { fnames: registry }, wallets, clock }: Network,
  { username }: UserOptions = {},
): Promise<DevAccount> {
  if (username !== undefined && !(typeof username === "string" && isFname(username)))
    throw new SetupError(`the username ${JSON.stringify(username)} is not 1 to 16 of a-z, 0-9 and -`);
  if (username && (await isTaken(registry, username)))
    throw new SetupError(`the username ${username} is taken or reserved`);
  const keys = keysFrom(generatePrivateKey());
  await chain.fund(keys.custodyAddress);
  const [registered] = await registerAccounts(chain.client, [keys]);
  const { account, setUsername } = await registerName(registry, registered as DevSigner, clock, username);
  await hubs.untilKeyIs("active", account.fid, toHex(ed25519Key(fromHex(keys.signerKey)).publicKey));
  await hubs.untilNamed(account.fid, account.username);
  await hubs.post(setUsername ? [setUsername] : []);
  // The list may hold a reverted account with this fid, if a caller has passed that as an object since.
  const stale = wallets.findIndex(({ fid }) => fid === account.fid);
  if (stale >= 0) wallets.splice(stale, 1);
  wallets.push(account);
  return account;
}
