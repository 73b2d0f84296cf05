// Approves or revokes a signer in one call, as a user would on the approval page.
import { type Hex, SetupError } from "@lyman/common";
import type { HubClients } from "../hub-clients.ts";
import type { SignerToApprove } from "../types.ts";
import { until } from "../until.ts";
import { callService } from "./call-service.ts";

interface Reply {
  result: { signedKeyRequest: { key: Hex; state: string; userFid: number } };
}

function tokenOf(signer: SignerToApprove): string {
  const link = typeof signer === "string" ? signer : (signer?.signer_approval_url ?? signer?.deeplinkUrl);
  if (!link) throw new SetupError("that signer has no approval link: register its signed key first");
  return URL.parse(link)?.searchParams.get("token") ?? link;
}

export async function changeSigner(
  service: string,
  hubs: HubClients,
  signer: SignerToApprove,
  action: "approve" | "revoke",
  userFid?: number,
): Promise<void> {
  const [url, token] = [`${service}/v2/signed-key-request`, tokenOf(signer)];
  const [keyState, state] = action === "approve" ? (["active", "completed"] as const) : (["gone", "revoked"] as const);
  const { signedKeyRequest: sent } = (await callService<Reply>(`${url}/${action}`, { token, userFid })).result;
  await hubs.untilKeyIs(keyState, sent.userFid, sent.key);
  await until(
    `the signer to be ${state}`,
    async () => (await callService<Reply>(`${url}?token=${token}`)).result.signedKeyRequest.state === state,
  );
}
