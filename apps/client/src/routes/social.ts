// The page's routes for accounts, reading, posting and approving.
import { ApiError, SetupError } from "@lyman/common";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance } from "fastify";
import * as z from "zod";
import type { Keys } from "../keys.ts";
import { type Account, accountWith, CLIENT_FID, type Network } from "../network.ts";
import type { Overview, Requests } from "../page-types.ts";
import { call, neynar } from "../services.ts";
import { channelWith, completeChannel, pendingChannels } from "../sign-in.ts";
import type { Db } from "../store.ts";

const WRITES = ["cast", "reaction", "user/follow", "channel/follow", "user"];
const AS_USER = z.looseObject({ fid: field.fid });
const BY_CHANNEL = z.object({ channelToken: field.text(64) });

export function actorIn(network: Network, input: unknown): Account {
  return accountWith(network, parse(AS_USER, input).fid);
}

/** The network reports a user's mistake as it would to a terminal. */
export function asBadInput(error: unknown): never {
  throw error instanceof SetupError ? new ApiError(400, error.message) : error;
}

export function addSocialRoutes(api: FastifyInstance, network: Network, keys: Keys, db: Db): void {
  const { urls } = network;

  api.get("/api/overview", async (): Promise<Overview> => {
    const accounts = network.accounts.map(({ fid, username }) => ({ fid, username }));
    return { clientFid: CLIENT_FID, accounts, links: { hub: urls.hub, api: urls.api, auth: urls.auth } };
  });

  api.post("/api/accounts", async ({ body }) => {
    const { username } = parse(z.object({ username: field.optional(field.text(64)) }), body);
    const account = await network.createAccount(username || undefined).catch(asBadInput);
    await db
      .replaceInto("client_accounts")
      .values({ fid: account.fid, account: JSON.stringify(account) })
      .execute();
    return { fid: account.fid };
  });

  // The page's reads pass through here, so that they work whichever origins the services allow.
  api.get("/api/neynar/*", ({ url }) => neynar(network, "GET", url.slice("/api/neynar/".length)));
  api.get("/api/channels", () => call("GET", `${urls.channels}/v2/all-channels`));

  for (const route of WRITES) {
    api.route({
      method: ["POST", "DELETE", "PATCH"],
      url: `/api/neynar/${route}`,
      async handler({ method, body }) {
        const signer_uuid = await keys.signerOf(actorIn(network, body));
        return neynar(network, method, route, { ...Object(body), signer_uuid });
      },
    });
  }

  api.get("/api/requests", async (): Promise<Requests> => {
    const { result } = await call<{ result: Requests["signers"] }>("GET", `${urls.api}/v2/signed-key-request/pending`);
    return {
      signIns: await pendingChannels(network),
      signers: result.filter(({ requestFid }) => requestFid !== CLIENT_FID),
    };
  });

  api.get("/api/sign-in", ({ query }) => channelWith(network, parse(BY_CHANNEL, query).channelToken));

  api.post("/api/sign-in", async ({ body }) => {
    await completeChannel(network, actorIn(network, body), parse(BY_CHANNEL, body).channelToken);
    return {};
  });

  api.post("/api/signers", async ({ body }) => {
    await network
      .approveSigner(parse(z.object({ token: field.hex(12) }), body).token, actorIn(network, body).fid)
      .catch(asBadInput);
    return {};
  });
}
