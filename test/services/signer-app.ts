import { signKeyRequest } from "@lyman/testing/key-request";
import { Configuration, NeynarAPIClient } from "@neynar/nodejs-sdk";

export const neynarClient = (basePath, apiKey) => new NeynarAPIClient(new Configuration({ apiKey, basePath }));

/** The error's body, with its HTTP status. */
export const rejectionOf = (pending) =>
  pending.then(
    () => "none",
    ({ response: { status, data } }) => ({ ...data, http: status }),
  );

export const tokenOf = (link) => new URL(link).searchParams.get("token");

export async function pendingSigner(neynar, app, more = {}) {
  const { signer_uuid: signerUuid, public_key } = await neynar.createSigner();
  return neynar.registerSignedKey({ signerUuid, appFid: app.fid, ...(await signKeyRequest(app, public_key)), ...more });
}
