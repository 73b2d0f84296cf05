import * as core from "@farcaster/core";
import { fromHex } from "@lyman/common";
import { Wallet } from "ethers";
import { mnemonicToAccount } from "viem/accounts";
import { expect, test } from "vitest";
import * as sdk from "../public.ts";

const MNEMONIC = `${"test ".repeat(11)}junk`;
const signer = new sdk.NobleEd25519Signer(Buffer.alloc(32, 1));
const wallets = {
  viem: new sdk.ViemLocalEip712Signer(mnemonicToAccount(MNEMONIC)),
  ethers: new sdk.EthersEip712Signer(Wallet.fromPhrase(MNEMONIC)),
};
const options = Object.freeze({ fid: 1, network: 3, timestamp: 69570407 });
const hex = (bytes) => Buffer.from(bytes).toString("hex");

// The vectors were generated with @farcaster/core 0.20.0.
const url = "http://www.farcaster.xyz";
const targetHash = fromHex("0x006f082f70dfb2de81e7852f3b79f1cdf2aa6b86");
const like = { type: 1, targetCastId: { fid: 1, hash: targetHash } };
const address = fromHex("0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266");
const blockHash = fromHex("0x1d3b0456c920eb503450c7efdcf9b5cf1f5184bf04e5d8ecbcead188a0d02018");
const claimSignature = fromHex(
  "0x7cacc40c380d51ab3e6941e9eda6f0782064dcddaaabcbeb6051d4b63d30118b33bc0aa7f393b0a48cc9aca48310429f93384aab887795e53ebb0b6f2e5191321b",
);
const VECTORS = [
  ["makeCastAdd", { text: "hello world", embeds: [{ url }] }, "56ca5ce44835d5d797c53094e3fccb1dc92c5d5c"],
  [
    "makeCastAdd",
    { text: "hello world", embeds: [url], mentions: [], mentionsPositions: [] },
    "56ca5ce44835d5d797c53094e3fccb1dc92c5d5c",
  ],
  ["makeCastAdd", { text: "hello world", embedsDeprecated: [url] }, "2d82902fd6927cd624c418a9b80a4b02ffb5307f"],
  ["makeCastRemove", { targetHash }, "af4549fcfb897fca7ccdb06505d6d0123488df6b"],
  ["makeReactionAdd", like, "57bf550dfb02e908fc68bcc5ecdf8b95589fb944"],
  ["makeReactionRemove", like, "80958137cb84558f015c145a3a53fcd07bca83ee"],
  [
    "makeUserDataAdd",
    { type: 1, value: "https://i.imgur.com/yed5Zfk.gif" },
    "cfbb5b511b947d03a765f4f0d7821e59f78836f8",
  ],
  ["makeLinkAdd", { type: "follow", targetFid: 2 }, "829483d8d4c92d330b175a391fdac81f9b891ce1"],
  ["makeVerificationAddEthAddress", { address, blockHash, claimSignature }, "0995d175960bd76155fdd6ef497fd96da3ca0f7f"],
  [
    "makeVerificationAddEthAddress",
    { address, blockHash, ethSignature: claimSignature },
    "0995d175960bd76155fdd6ef497fd96da3ca0f7f",
  ],
  ["makeVerificationRemove", { address }, "afd2622588326df4e8d14b851fd8213adcae9678"],
];
const builders = { ...sdk };

test.each(VECTORS)("%s gives the published hash (%#), and changes no argument", async (name, body, hash) => {
  const before = JSON.stringify(body);
  const message = (await builders[name](body, options, signer))._unsafeUnwrap();
  expect(hex(message.hash)).toBe(hash);
  expect((await core.validations.validateMessage(message, undefined, {})).isOk()).toBe(true);
  const data = (await builders[`${name}Data`](body, options))._unsafeUnwrap();
  const { signature, signatureScheme, signer: key } = message;
  expect((await sdk.makeMessageWithSignature(data, { signature, signatureScheme, signer: key })).value).toEqual(
    message,
  );
  expect(JSON.stringify(body)).toBe(before);
});

test("a cast has the published bytes and signature", async () => {
  const { dataBytes, signature } = (await sdk.makeCastAdd(VECTORS[1][1], options, signer)).value;
  expect(hex(dataBytes)).toBe(
    "0801100118e79e962120032a2d1200220b68656c6c6f20776f726c642a00321a0a18687474703a2f2f7777772e6661726361737465722e78797a",
  );
  expect(hex(signature)).toBe(
    "fead60df42ea853eabf43629fb1e54eaf166b4ffde9f31486fdf2453e793a6174b9ebf2f0191372e3904578c4ed04b3df9eea8fd5e00dd1abbfbac99ab013c01",
  );
});

test("a username proof takes its name as text, and gives its message its own time", async () => {
  const proof = { name: "ada.eth", owner: address, fid: 1, type: 2, timestamp: 1_700_000_000 };
  const { data } = (await sdk.makeUsernameProof(proof, { fid: 1, network: 3 }, signer))._unsafeUnwrap();
  expect([data.timestamp, data.usernameProofBody.name]).toEqual([90_540_800, Buffer.from("ada.eth")]);
});

test("no builder of a message writes the time into its options", async () => {
  const names = Object.keys(core).filter((name) => /^make\w+Data$/.test(name));
  expect(names).toHaveLength(15);
  const undated = { fid: 1, network: 3 };
  for (const name of names) {
    await builders[name]({}, undated);
    await builders[name.replace(/Data$/, "")]({}, undated, signer);
    expect(undated, name).toEqual({ fid: 1, network: 3 });
  }
});

test.each(Object.entries(wallets))("a wallet of %s signs claims and keys", async (_, wallet) => {
  const claim = sdk.makeVerificationEthAddressClaim(1, address, 3, blockHash).value;
  expect(hex((await wallet.signVerificationEthAddressClaim(claim)).value)).toBe(hex(claimSignature));

  const key = (await signer.getSignerKey()).value;
  const [add, remove] = await Promise.all([
    sdk.makeSignerAdd({ signer: key, name: "é".repeat(16) }, Object.freeze({ fid: 1, network: 3 }), wallet),
    sdk.makeSignerRemove({ signer: key }, Object.freeze({ fid: 1, network: 3 }), wallet),
  ]);
  const { keyAddBody: body } = add.value.data;
  const fields = { ...body, fid: 1n, deadline: BigInt(body.deadline) };
  expect((await core.verifyKeyAdd(fields, body.custodySignature, address)).value).toBe(true);
  expect(remove.value.data.keyRemoveBody.nonce).toBeGreaterThan(body.nonce);
  for (const { value } of [add, remove]) expect((await core.validations.validateMessage(value)).isOk()).toBe(true);
});

test("bad input gives an error that names it", async () => {
  const key = Buffer.alloc(32, 2);
  const byContract = { address, blockHash, claimSignature, verificationType: 1, chainId: 10 };
  const results = await Promise.all([
    sdk.makeSignerAdd({ signer: key, name: "é".repeat(17) }, options, wallets.viem),
    sdk.makeSignerAdd({ signer: key.subarray(1) }, options, wallets.viem),
    sdk.makeSignerAdd({ signer: key }, { network: 3 }, wallets.viem),
    sdk.makeSignerAdd({ signer: key, scopes: [16] }, options, wallets.viem),
    sdk.makeSignerRemove({ signer: key }, options, signer),
    sdk.makeCastAdd({ text: "a".repeat(321) }, options, signer),
    sdk.makeVerificationAddEthAddress(byContract, options, signer),
    sdk.makeSignerRemove({ signer: key, deadline: Date.now() }, options, wallets.viem),
    sdk.makeCastAdd({ embeds: [undefined] }, options, signer),
    sdk.makeLendStorage({ toFid: 2, numUnits: -1 }, options, signer),
  ]);
  const causes = [
    "name > 32",
    "32 bytes",
    "fid",
    "scope",
    "Eip712Signer",
    "320",
    "RPC client not provided",
    "deadline is",
    "malformed",
    "numUnits is -1",
  ];
  expect(results.map(({ error }) => error.message)).toEqual(causes.map((cause) => expect.stringContaining(cause)));
  expect(sdk.UserDataType.FNAME).toBe(core.UserDataType.USERNAME);
});
