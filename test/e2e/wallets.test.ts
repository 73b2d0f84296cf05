import * as sdk from "@farcaster/hub-nodejs";
import { fromHex } from "@lyman/common";
import { alice, bob, ok, outcome, startKnownHub, toSdk } from "@lyman/testing/fixtures";
import { startChain } from "@lyman/testing/other-chains";
import { startRpcProxy } from "@lyman/testing/rpc-proxy";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";
import { expect, test } from "vitest";

const [owner, stranger] = [1, 2].map(() => privateKeyToAccount(generatePrivateKey()));

async function verification(
  user,
  time,
  { address },
  chainId,
  { signer = owner, wrap = (signature) => signature } = {},
) {
  const blockHash = Buffer.alloc(32, 1);
  const claim = sdk.makeVerificationAddressClaim(user.fid, fromHex(address), 3, blockHash, 0).value;
  const signature = await ok(new sdk.ViemLocalEip712Signer(signer).signVerificationEthAddressClaim(claim, chainId));
  const claimSignature = fromHex(wrap(sdk.bytesToHexString(signature).value));
  const body = { address: fromHex(address), blockHash, claimSignature, verificationType: 1, chainId };
  return user.sign(sdk.MessageType.VERIFICATION_ADD_ETH_ADDRESS, time, { verificationAddAddressBody: body });
}

test.each([
  [10, "-l"],
  [1, "-m"],
])("a wallet on chain %i verifies before it is deployed (ERC-6492) and after (ERC-1271)", async (chainId, flag) => {
  const chain = await startChain(chainId);
  const { client } = await startKnownHub([flag, chain.url]);
  const wallet = await chain.walletOf(owner.address);
  const submit = async (time, options) =>
    outcome(client.submitMessage(toSdk(await verification(alice, time, wallet, chainId, options))));

  expect(await submit(1)).toBe("bad_request.validation_failure");
  expect(await submit(1, { wrap: wallet.wrap, signer: stranger })).toBe("bad_request.validation_failure");
  expect(await submit(1, { wrap: wallet.wrap })).toBe("ok");
  await wallet.deploy();
  expect(await submit(2, { signer: stranger })).toBe("bad_request.validation_failure");
  expect(await submit(2)).toBe("ok");
  const address = fromHex(wallet.address);
  expect(await ok(client.getFidAddressType({ fid: 1, address }))).toEqual({
    isCustody: false,
    isAuth: false,
    isVerified: true,
  });
});

test("a missing RPC is named by its flag, and a failing one refuses only for now", async () => {
  const chain = await startChain(1);
  let failure = { error: { code: -32005, message: "limit exceeded" } };
  const url = await startRpcProxy(
    () => chain.url,
    ({ method }) => (method === "eth_call" ? failure : undefined),
  );
  const { client, post } = await startKnownHub(["-m", url]);
  const wallet = await chain.walletOf(owner.address);
  const { error } = await client.submitMessage(toSdk(await verification(alice, 1, wallet, 10)));
  expect(error.message).toMatch("start it with -l");

  const message = await verification(bob, 1, wallet, 1, wallet);
  expect(await outcome(client.submitMessage(toSdk(message)))).toBe("unavailable.network_failure");
  failure = undefined;
  await post(message);
});
