// Other hubs judge these signatures with @farcaster/core, so it is the twin that each verdict is held against.
import * as core from "@farcaster/core";
import { fromHex } from "@lyman/common";
import { signatureVariants } from "@lyman/testing/signature-variants";
import { privateKeyToAccount } from "viem/accounts";
import { expect, test } from "vitest";
import { MessageData } from "../index.ts";
import { checkClaim, recoverCustodian } from "./index.ts";

const wallet = privateKeyToAccount(`0x${"11".repeat(32)}`);
const address = fromHex(wallet.address);
const blockHash = Buffer.alloc(32, 7);
const claim = core.makeVerificationAddressClaim(1, address, 3, blockHash, 0).value;
const signed = await new core.ViemLocalEip712Signer(wallet).signVerificationEthAddressClaim(claim);
const claimSignature = Buffer.from(signed.value);

/** Expects our rejection to be core's, and returns it. Core's code "unknown" stands for a malformed signature. */
async function judge(fields, fid = 1, network = 3) {
  const verificationAddAddressBody = { address, blockHash, claimSignature, ...fields };
  const data = MessageData.create({ fid, network, verificationAddAddressBody });
  const body = data.verificationAddAddressBody;
  const { error } = await core.validations.validateVerificationAddAddressBody(body, fid, network, {});
  const isMalformed = error?.errCode === "unknown";
  const expected = isMalformed
    ? { errCode: "bad_request.validation_failure", message: "invalid claimSignature" }
    : error;
  const ours = await checkClaim(body, data);
  expect([ours?.errCode, ours?.message], JSON.stringify(fields)).toEqual([expected?.errCode, expected?.message]);
  return ours;
}

test("each edge of a claim's signature has core's verdict", async () => {
  let accepted = 0;
  for (const variant of signatureVariants(claimSignature)) if (!(await judge({ claimSignature: variant }))) accepted++;
  // The signature itself, and two spellings of the parity with a low and with a high s.
  expect(accepted).toBe(5);
});

test("a claim with one or two wrong fields has core's verdict", async () => {
  const faults = [
    ...[0, 19, 20, 21].map((length) => ({ address: Buffer.alloc(length, 1) })),
    ...[0, 31, 32, 33].map((length) => ({ blockHash: Buffer.alloc(length, 1) })),
    ...[1, 10, 12_345].map((chainId) => ({ chainId })),
    { verificationType: 2 },
    { protocol: 2 },
    { claimSignature: Buffer.alloc(2049) },
  ];
  for (const first of faults) for (const second of faults) expect(await judge({ ...first, ...second })).toBeDefined();
  expect(await judge({}, Number.MAX_SAFE_INTEGER)).toBeDefined();
  expect(await judge({}, 1, 1)).toBeDefined();
});

test("each edge of a key request's signature has core's verdict", async () => {
  const key = Buffer.alloc(32, 2);
  const request = { requestFid: 1n, key, deadline: 9n };
  const typed = { ...core.GASLESS_SIGNED_KEY_REQUEST_EIP_712_TYPES, primaryType: "SignedKeyRequest" };
  const valid = fromHex(await wallet.signTypedData({ ...typed, message: { ...request, key: `0x${"02".repeat(32)}` } }));
  let accepted = 0;
  for (const signature of signatureVariants(valid)) {
    const encoded = core.encodeGaslessSignedKeyRequestMetadata({
      ...request,
      requestSigner: wallet.address,
      signature,
    });
    const keyAddBody = { key, metadata: Buffer.from(encoded.value), custodySignature: claimSignature };
    const rejection = await recoverCustodian({ data: MessageData.create({ fid: 1, keyAddBody }) }).then(
      () => void accepted++,
      ({ message }) => message,
    );
    const holds = (await core.verifyGaslessKeyRequest(request, signature, address)).unwrapOr(false);
    expect(rejection).toEqual(holds ? undefined : expect.stringMatching(/^the key request is not signed by/));
  }
  expect(accepted).toBe(5);
});
