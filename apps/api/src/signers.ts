// `lyman signers`: the signers and the writes, with no index.
import { type Clock, type Logger, unixSeconds } from "@lyman/common";
import type { Service } from "@lyman/server/api";
import { parse } from "@lyman/server/parse";
import { readAccount } from "./hub-accounts.ts";
import { BY_CUSTODY, holderOf } from "./routes/custody.ts";
import { type SignersConfig, type Site, startService } from "./service.ts";
import { userOf } from "./users.ts";

function addReads({ addRoute, parts: { contracts, hub, clock } }: Site): void {
  addRoute("GET", "user/custody-address", async (_, input) => {
    const custody = parse(BY_CUSTODY, input).custody_address;
    const account = await readAccount(hub.client, await holderOf(contracts, custody), custody);
    return { user: userOf(account, unixSeconds(clock())) };
  });
}

export function startSigners(config: SignersConfig, logger: Logger, clock: Clock = Date.now): Promise<Service> {
  const edition = { name: "the signer service", secretVariable: "LYMAN_SIGNERS_SECRET" };
  return startService(config, logger, clock, { ...edition, addReads: async (site) => void addReads(site) });
}
