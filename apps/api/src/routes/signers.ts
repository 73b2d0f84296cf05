// Neynar's routes that create, register and look up signers.
import { ApiError, type Hex } from "@lyman/common";
import { PUBLIC_KEY_BYTES } from "@lyman/protocol";
import * as field from "@lyman/server/fields";
import { parse } from "@lyman/server/parse";
import * as z from "zod";
import { checkKeyRequest, type KeyRequestInput, redirectUrl } from "../approval/key-request.ts";
import type { KeyRequest, KeyRow } from "../store/schema.ts";
import { type AddRoute, ownSigner, signerUuid } from "./neynar.ts";
import type { Parts } from "./parts.ts";

const NAMES = { requestFid: "app_fid", sponsorFid: "sponsor.fid", sponsorSignature: "sponsor.signature" };
const BY_UUID = z.object({ signer_uuid: signerUuid });
const BY_KEY = z.object({ public_key: field.hex(PUBLIC_KEY_BYTES) });
const SIGNED_SPONSOR = z.object({ sponsor: z.object({ fid: field.fid, signature: field.signature }) });
const SIGNED_KEY = z.object({
  app_fid: field.fid,
  deadline: field.whole(0),
  signature: field.signature,
  redirect_url: redirectUrl,
  sponsor: field.optional(z.looseObject({ sponsored_by_neynar: field.optional(z.boolean()) })),
});

function sponsorIn({ sponsor }: z.output<typeof SIGNED_KEY>, paysGas: boolean): KeyRequestInput["sponsor"] {
  if (sponsor?.sponsored_by_neynar) return paysGas ? "this service" : undefined;
  return sponsor?.fid || sponsor?.signature ? parse(SIGNED_SPONSOR, { sponsor }).sponsor : undefined;
}

export function signerOf({ linkTo }: Parts, row: KeyRow): object {
  const link = row.metadata ? linkTo(row) : undefined;
  return {
    ...(row.uuid && { object: "signer", signer_uuid: row.uuid, permissions: ["WRITE_ALL"] }),
    public_key: row.public_key,
    status: row.status,
    signer_approval_url: link,
    approval_url: link,
    fid: row.fid ?? undefined,
  };
}

export function addSignerRoutes(add: AddRoute, parts: Parts): void {
  const { keys, status, contracts, clock } = parts;

  async function register(
    key: Hex,
    input: unknown,
    store: (request: KeyRequest) => Promise<KeyRow | undefined>,
  ): Promise<object> {
    const given = parse(SIGNED_KEY, input);
    const { app_fid: requestFid, deadline, signature, redirect_url: redirectUrl } = given;
    const signed = { key, requestFid, deadline, signature, redirectUrl, sponsor: sponsorIn(given, parts.paysGas) };
    const row = await store(await checkKeyRequest(contracts, signed, NAMES, clock()));
    if (row) return signerOf(parts, row);
    throw new ApiError(400, "a user has approved this key already", { code: "SignerAlreadyApproved" });
  }

  add("POST", "signer", async (app) => signerOf(parts, await keys.generate(app)));

  add("GET", "signer", async (app, input) =>
    signerOf(parts, await status.refresh(await ownSigner(parts, app, parse(BY_UUID, input).signer_uuid))),
  );

  add("POST", "signer/signed_key", async (app, input) => {
    const signer = await ownSigner(parts, app, parse(BY_UUID, input).signer_uuid);
    return register(signer.public_key, input, (request) => keys.attachRequest(signer, request));
  });

  add("GET", "signer/developer_managed", async (app, input) => {
    const row = await keys.developerManaged(app, parse(BY_KEY, input).public_key);
    if (row) return signerOf(parts, await status.refresh(row));
    throw ApiError.ofField("public_key", "is not a signer of this app", 404);
  });

  add("POST", "signer/developer_managed/signed_key", (app, input) => {
    const key = parse(BY_KEY, input).public_key;
    return register(key, input, (request) => keys.requestForApp(app, key, request));
  });
}
