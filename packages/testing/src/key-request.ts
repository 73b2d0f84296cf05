import { ViemLocalEip712Signer } from "@farcaster/core";
import { fromHex, toHex } from "@lyman/common";
import { privateKeyToAccount } from "viem/accounts";

/** As an app does. */
export async function signKeyRequest({ fid, custodyKey }, key) {
  const deadline = Math.floor(Date.now() / 1000) + 86_400;
  const signer = new ViemLocalEip712Signer(privateKeyToAccount(custodyKey));
  const signed = await signer.signKeyRequest({
    requestFid: BigInt(fid),
    key: fromHex(key),
    deadline: BigInt(deadline),
  });
  return { deadline, signature: toHex(signed.value) };
}
