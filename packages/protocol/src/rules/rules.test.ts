import * as core from "@farcaster/core";
import { fromHex } from "@lyman/common";
import { TestUser } from "@lyman/testing/users";
import { privateKeyToAccount } from "viem/accounts";
import { describe, expect, test } from "vitest";
import { catchHubError, FARCASTER_EPOCH_MS, MessageData, MessageType, UserDataType } from "../index.ts";
import { checkClaim, checkData } from "./index.ts";

const NOW = 200_000_000;
const user = new TestUser(1);
const refusalOf = ({ data }) => catchHubError(() => checkData(data, FARCASTER_EPOCH_MS + NOW * 1000));
const embeds = (count) => ({ embeds: Array.from({ length: count }, (_, index) => ({ url: `u${index}` })) });

test.each([
  ["a timestamp 600 s ahead", user.cast(NOW + 600)],
  ["80 four-byte emoji", user.cast(NOW, "🔭".repeat(80))],
  ["a long cast", user.cast(NOW, "x".repeat(1024), { type: 1 })],
  ["four embeds", user.cast(NOW, "", embeds(4))],
  ["a loan of long ago", user.lend(1, 2, 5000)],
  ["string embeds of early 2023", user.cast(73_612_799, "", { embedsDeprecated: ["u"] })],
  ["clearing the username", user.setProfile(NOW, "", UserDataType.USERNAME)],
  ["an empty compact state", user.compactLinks(NOW, [])],
])("accepts %s", (_, message) => {
  expect(refusalOf(message)).toBeUndefined();
});

test.each([
  ["a timestamp 601 s ahead", user.cast(NOW + 601), /601 s in the future/],
  ["81 four-byte emoji", user.cast(NOW, "🔭".repeat(81)), /320 bytes/],
  ["five embeds", user.cast(NOW, "", embeds(5)), /embeds > 4/],
  ["later string embeds", user.cast(73_612_800, "", { embedsDeprecated: ["u"] }), /deprecated/],
  ["a cast of 10,001 bytes", user.cast(NOW, "x".repeat(10_001), { type: 2 }), /10,000 bytes/],
  ["a primary address with no checksum", user.setProfile(NOW, `0x${"ab".repeat(20)}`, 11), /EIP-55/],
  ["a primary address that is not base58", user.setProfile(NOW, "0".repeat(44), 12), /base58/],
  ["a loan to nobody", user.lend(NOW, 0, 1), /fid is 0/],
  ["a loan of 5,001 units", user.lend(NOW, 2, 5001), /too large/],
  ["a Basename that is none", user.prove(NOW, "alice.eth", undefined, 3), /must end in .base.eth/],
  ["a name behind a byte-order mark", user.prove(NOW, "\ufeffalice.eth"), /ASCII/],
  ["a signer message of 2023", user.sign(9, NOW, {}), /send a KEY_ADD/],
  ["a frame action with no URL", user.sign(MessageType.FRAME_ACTION, NOW, { frameActionBody: {} }), /url/],
  ["a channel message", user.sign(18, NOW, {}), /CHANNEL_UPDATE/],
  ["an unknown type", user.sign(99, NOW, {}), /99 is unknown/],
  ["two bodies", user.sign(1, NOW, { castAddBody: { text: "a" }, userDataBody: {} }), /more than one body/],
])("refuses %s", (_, message, sentence) => {
  const expected = { errCode: "bad_request.validation_failure", message: expect.stringMatching(sentence) };
  expect(refusalOf(message)).toMatchObject(expected);
});

test("a body of another type, or an overlong URL, is an invalid parameter", () => {
  expect(refusalOf(user.sign(1, NOW, { userDataBody: {} })).errCode).toBe("bad_request.invalid_param");
  expect(refusalOf(user.react(NOW, "u".repeat(257))).errCode).toBe("bad_request.invalid_param");
});

describe("claims", () => {
  const blockHash = Buffer.alloc(32, 7);
  const claimOf = (address, protocol) => core.makeVerificationAddressClaim(1, address, 3, blockHash, protocol).value;

  function check(fields, fid = 1) {
    const data = MessageData.create({ fid, network: 3, verificationAddAddressBody: { blockHash, ...fields } });
    return checkClaim(data.verificationAddAddressBody, data);
  }

  test("an Ethereum key signs for one fid", async () => {
    const wallet = privateKeyToAccount(`0x${"11".repeat(32)}`);
    const address = fromHex(wallet.address);
    const signed = await new core.ViemLocalEip712Signer(wallet).signVerificationEthAddressClaim(claimOf(address, 0));
    const body = { address, claimSignature: Buffer.from(signed.value) };
    expect(await check(body)).toBeUndefined();
    expect((await check(body, 2)).errCode).toBe("bad_request.validation_failure");
    expect((await check({ ...body, claimSignature: Buffer.alloc(3) })).errCode).toBe("bad_request.validation_failure");
    expect((await check({ ...body, verificationType: 1 })).message).toMatch(/must name its chain/);
  });

  test("a Solana key signs for one fid", async () => {
    const { key } = new TestUser(9);
    const claimSignature = key.sign(core.recreateSolanaClaimMessage(claimOf(key.publicKey, 1), key.publicKey));
    const body = { address: key.publicKey, claimSignature, protocol: 1 };
    expect(await check(body)).toBeUndefined();
    expect((await check(body, 2)).errCode).toBe("bad_request.validation_failure");
  });

  test("a Solana key of small order, for which anyone can sign, is rejected", async () => {
    const identityPoint = Buffer.concat([Buffer.of(1)], 32);
    const body = { address: identityPoint, claimSignature: Buffer.concat([identityPoint], 64), protocol: 1 };
    expect((await check(body)).message).toBe("invalid claimSignature");
  });
});
