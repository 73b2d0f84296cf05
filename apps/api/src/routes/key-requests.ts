// Warpcast's routes for signed key requests, and our approval routes that replace Warpcast's phone app. These routes
// need no API key, only the request's token.

import { ApiError, type Hex, unixSeconds } from "@lyman/common";
import { PUBLIC_KEY_BYTES, UserDataType } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import type { FastifyInstance } from "fastify";
import * as z from "zod";
import { holderOf } from "../approval/approvals.ts";
import { checkKeyRequest, redirectUrl } from "../approval/key-request.ts";
import type { Account, Details, RequestState, SignedKeyRequest } from "../approval/page-types.ts";
import { readProfile } from "../hub-accounts.ts";
import type { KeyRow, Status } from "../store/schema.ts";
import { fieldOf } from "../users.ts";
import type { Parts } from "./parts.ts";

const PATH = "/v2/signed-key-request";
const CLOSED_STATES: Partial<Record<Status, RequestState>> = { approved: "completed", revoked: "revoked" };
const MAX_LISTED = 50;
const NAMES = {
  requestFid: "requestFid",
  sponsorFid: "sponsorship.sponsorFid",
  sponsorSignature: "sponsorship.signature",
};

const NEW_REQUEST = z.object({
  key: field.hex(PUBLIC_KEY_BYTES),
  requestFid: field.fid,
  deadline: field.whole(0),
  signature: field.signature,
  redirectUrl,
  sponsorship: field.optional(z.object({ sponsorFid: field.fid, signature: field.signature })),
});
const BY_TOKEN = z.object({ token: field.hex(12) });
const PERMIT = BY_TOKEN.extend({ action: z.enum(["approve", "revoke"]), address: field.address });
const REVOKE = BY_TOKEN.extend({
  deadline: field.optional(field.whole(0)),
  signature: field.optional(field.signature),
});
const APPROVE = REVOKE.extend({ userFid: field.fid });

export function addKeyRequestRoutes(api: FastifyInstance, parts: Parts): void {
  const { keys, status, approvals, contracts, hub, paysGas, devWallets, linkTo, clock } = parts;

  async function find(token: Hex): Promise<KeyRow> {
    const row = await keys.byToken(token);
    if (row?.metadata) return status.refresh(row);
    throw ApiError.ofField("token", "is not that of any request", 404);
  }

  function requestOf(row: KeyRow): SignedKeyRequest {
    const userFid = keys.userOf(row);
    const openState = userFid ? "approved" : "pending";
    const state = CLOSED_STATES[row.status] ?? openState;
    const { token, public_key: key } = row;
    const [requestFid, isSponsored] = [row.request_fid ?? 0, row.sponsor_fid !== null];
    return { token, deeplinkUrl: linkTo(row), key, state, userFid, requestFid, isSponsored };
  }

  async function accountOf(fid: number): Promise<Account> {
    const profile = await readProfile(hub.client, fid);
    return {
      fid,
      username: fieldOf(profile, UserDataType.USERNAME),
      displayName: fieldOf(profile, UserDataType.DISPLAY),
    };
  }

  async function detailsOf(row: KeyRow): Promise<Details> {
    const request = requestOf(row);
    const deadline = row.deadline ?? 0;
    return {
      ...request,
      app: await accountOf(request.requestFid),
      user: request.userFid ? await accountOf(request.userFid) : undefined,
      sponsor: row.sponsor_fid ? await accountOf(row.sponsor_fid) : undefined,
      deadline,
      isExpired: request.state === "pending" && deadline < unixSeconds(clock()),
      isBeingRevoked: request.state === "completed" && keys.isAwaitingChain(row),
      redirectUrl: row.redirect_url ?? undefined,
      paysGas,
      devAccounts: devWallets?.map(({ fid, username }) => ({ fid, username })),
    };
  }

  const answer = (row: KeyRow): object => ({ result: { signedKeyRequest: requestOf(row) } });

  for (const path of [`${PATH}s`, PATH]) {
    api.post(path, async ({ body }) => {
      const { sponsorship, ...input } = parse(NEW_REQUEST, body);
      const sponsor = sponsorship && { fid: sponsorship.sponsorFid, signature: sponsorship.signature };
      const request = await checkKeyRequest(contracts, { ...input, sponsor }, NAMES, clock());
      return answer(await keys.requestForAnyone(input.key, request));
    });
    api.get(path, async ({ query }) => answer(await find(parse(BY_TOKEN, query).token)));
  }

  api.get(`${PATH}/details`, async ({ query }) => ({
    result: await detailsOf(await find(parse(BY_TOKEN, query).token)),
  }));

  // Whoever has a token can approve its request, so only `lyman dev` lists them, for its client.
  if (devWallets) api.get(`${PATH}/pending`, async () => ({ result: (await keys.pending(MAX_LISTED)).map(requestOf) }));

  api.get(`${PATH}/permit`, async ({ query }) => {
    const { token, action, address } = parse(PERMIT, query);
    return { result: await approvals.instructionsFor(await find(token), action, address) };
  });

  api.post(`${PATH}/approve`, async ({ body }) => {
    const { token, userFid, ...consent } = parse(APPROVE, body);
    return answer(await approvals.execute(await find(token), "approve", userFid, consent));
  });

  api.post(`${PATH}/revoke`, async ({ body }) => {
    const { token, ...consent } = parse(REVOKE, body);
    const row = await find(token);
    return answer(await approvals.execute(row, "revoke", holderOf(row), consent));
  });
}
