// The devnet's methods for accounts: their creation, storage, signers and scores.
import type { Snapshots } from "@lyman/common/snapshots";
import * as field from "@lyman/server/fields";
import { checkArgument } from "./arguments.ts";
import { rentStorage } from "./chain/register.ts";
import type { Network } from "./network.ts";
import { changeSigner } from "./services/approvals.ts";
import { setScore } from "./services/services.ts";
import { authToken } from "./sign.ts";
import type { Devnet, User } from "./types.ts";
import { accountIn } from "./user-actions.ts";
import { createUser } from "./users.ts";

const UNITS = field.optional(field.whole(1, 1_000_000));

type AccountMethods = Pick<
  Devnet,
  "createUser" | "rentStorage" | "approveSigner" | "revokeSigner" | "setScore" | "authToken"
>;

export function accountMethods(network: Network, snapshots: Snapshots): AccountMethods {
  const { chain, hubs, urls, wallets, clock, changes } = network;
  const changeAs = async (user: User | undefined, change: () => Promise<void>): Promise<void> => {
    if (typeof user === "object") accountIn(wallets, user);
    return changes.add(change);
  };
  return {
    createUser: (options) => network.calls.add(() => createUser(network, options)),
    rentStorage: (user, units) =>
      changes.add(async () => {
        await rentStorage(chain.client, accountIn(wallets, user), checkArgument("the number of units", UNITS, units));
        await snapshots.catchUp();
      }),
    approveSigner: (signer, user) =>
      changeAs(user, () => changeSigner(urls.api, hubs, signer, "approve", typeof user === "object" ? user.fid : user)),
    revokeSigner: (signer, user) => changeAs(user, () => changeSigner(urls.api, hubs, signer, "revoke")),
    setScore: (user, score) => setScore(urls.api, user, score),
    authToken: (user) => authToken(typeof user === "object" ? user : accountIn(wallets, user), clock()),
  };
}
