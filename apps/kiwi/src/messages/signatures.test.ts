import { fromHex, toHex } from "@lyman/common";
import { ForgeryError } from "@lyman/protocol";
import { signatureVariants } from "@lyman/testing/signature-variants";
import { recoverTypedDataAddress } from "viem";
import { privateKeyToAccount } from "viem/accounts";
import { afterAll, expect, test } from "vitest";
import { DOMAIN } from "./digest.ts";
import { SignerRecovery } from "./signatures.ts";

const wallet = privateKeyToAccount(`0x${"11".repeat(32)}`);
const Message = ["title", "href", "type", "timestamp"].map((name) => ({
  name,
  type: name === "timestamp" ? "uint256" : "string",
}));
const typed = (message) => ({ domain: DOMAIN, types: { Message }, primaryType: "Message", message });
const upvote = (title, timestamp = 1) => ({ type: "amplify", title, href: "https://a.example", timestamp });

const recovery = new SignerRecovery();
afterAll(() => recovery.close());

test("any text and any time has its signer", async () => {
  for (const title of ["", "0x12", "é\u0000中🥝", "🥝".repeat(10_000)]) {
    const fields = upvote(title, Number.MAX_SAFE_INTEGER);
    expect(await recovery.signerOf({ ...fields, signature: await wallet.signTypedData(typed(fields)) })).toBe(
      wallet.address,
    );
  }
});

test("signatures that are recovered together each get viem's signer, unless they are not canonical", async () => {
  const fields = upvote("A link");
  const signatures = signatureVariants(fromHex(await wallet.signTypedData(typed(fields)))).map(toHex);
  const signers = await Promise.all(
    signatures.map((signature) => recovery.signerOf({ ...fields, signature }).catch((error) => error)),
  );
  const halfOrder = 0x7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0n;
  for (const [at, signature] of signatures.entries()) {
    const isCanonical = /^0x.{128}1[bc]$/.test(signature) && BigInt(`0x${signature.slice(66, 130)}`) <= halfOrder;
    const expected = isCanonical && (await recoverTypedDataAddress({ ...typed(fields), signature }).catch(() => false));
    expect(signers[at], signature).toEqual(expected || expect.any(ForgeryError));
  }
  expect(signers[0]).toBe(wallet.address);
});

test("a message is not called forged because the thread has stopped", async () => {
  const [stopped, fields] = [new SignerRecovery(), upvote("A link")];
  await stopped.close();
  const message = { ...fields, signature: await wallet.signTypedData(typed(fields)) };
  await expect(stopped.signerOf(message)).rejects.toMatchObject({ errCode: "unavailable" });
});
