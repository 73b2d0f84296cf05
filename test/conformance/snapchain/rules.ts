// Messages on both sides of each rule that a message can break by itself.
import { encode, hash160, Message, MessageData, MessageType, UserDataType } from "@lyman/protocol";
import { Account, filled, wallet } from "./account.ts";
import { chain, submit } from "./steps.ts";

const text = (length) => "a".repeat(length);
const urlOf = (length) => "https://example.com/".padEnd(length, "a");
const urls = (count) => Array.from({ length: count }, (_, index) => ({ url: urlOf(30 + index) }));
const mentions = (count) => ({ mentions: Array(count).fill(1), mentionsPositions: Array(count).fill(0) });
const CAST_ID = { fid: 1, hash: filled(20) };

const CASTS = {
  "320 bytes": { text: text(320) },
  "321 bytes": { text: `${text(319)}é` },
  "a long cast of 320 bytes": { text: text(320), type: 1 },
  "a long cast of 1,024 bytes": { text: text(1024), type: 1 },
  "a long cast of 1,025 bytes": { text: text(1025), type: 1 },
  "a Pro cast of 1,024 bytes": { text: text(1024), type: 2 },
  "a Pro cast of 1,025 bytes": { text: text(1025), type: 2 },
  "over 2,048 bytes of data": { text: text(1024), type: 1, embeds: Array(4).fill({ url: urlOf(256) }) },
  "an unknown type": { type: 3 },
  "nothing in it": { text: "" },
  "only a parent": { text: "", parentUrl: urlOf(30) },
  "only a mention": { text: "", ...mentions(1) },
  "a NUL": { text: "a\0b" },
  "four embeds": { embeds: urls(4) },
  "five embeds": { embeds: urls(5) },
  "an empty embed": { embeds: [{}] },
  "an embed with an empty URL": { embeds: [{ url: "" }] },
  "an embed of 257 bytes": { embeds: [{ url: urlOf(257) }] },
  "an embedded cast of fid 0": { embeds: [{ castId: { ...CAST_ID, fid: 0 } }] },
  "an embedded cast with a short hash": { embeds: [{ castId: { fid: 1, hash: filled(19) } }] },
  "an embed in the old form": { embedsDeprecated: [urlOf(30)] },
  "ten mentions": mentions(10),
  "eleven mentions": mentions(11),
  "a mention of fid 0": { mentions: [0], mentionsPositions: [0] },
  "a mention of fid 2^32": { mentions: [2 ** 32], mentionsPositions: [0] },
  "a mention with no position": { mentions: [1] },
  "a mention past the end": { text: "ab", mentions: [1], mentionsPositions: [3] },
  "a mention inside a character": { text: "é", mentions: [1], mentionsPositions: [1] },
  "mentions out of order": { text: "ab", mentions: [1, 2], mentionsPositions: [1, 0] },
  "an empty parent URL": { parentUrl: "" },
  "a parent URL of 256 bytes": { parentUrl: urlOf(256) },
  "a parent URL of 257 bytes": { parentUrl: urlOf(257) },
  "a parent of fid 0": { parentCastId: { ...CAST_ID, fid: 0 } },
  "a parent of fid 2^32": { parentCastId: { ...CAST_ID, fid: 2 ** 32 } },
};

const REACTIONS = {
  "type 0": { type: 0, targetCastId: CAST_ID },
  "type 3": { type: 3, targetCastId: CAST_ID },
  "no target": { type: 1 },
  "an empty URL": { type: 1, targetUrl: "" },
  "a URL of 256 bytes": { type: 1, targetUrl: urlOf(256) },
  "a URL of 257 bytes": { type: 1, targetUrl: urlOf(257) },
  "a long hash": { type: 1, targetCastId: { fid: 1, hash: filled(21) } },
};

const LINKS = {
  "no type": { type: "", targetFid: 1 },
  "a type of 8 bytes": { type: "éééé", targetFid: 1 },
  "a type of 9 bytes": { type: "ééééa", targetFid: 1 },
  "no target": { type: "follow" },
  "fid 0": { type: "follow", targetFid: 0 },
  "fid 2^32": { type: "follow", targetFid: 2 ** 32 },
  "a display time in the future": { type: "follow", targetFid: 7, displayTimestamp: 2 ** 32 - 1 },
};

const TOKEN = `eip155:1/erc20:${wallet(1).hex}`;
const PROFILE_FIELDS = {
  NONE: ["a"],
  PFP: ["", text(256), text(257)],
  DISPLAY: [text(32), `${text(31)}é`],
  BIO: [text(256), text(257)],
  URL: [text(256), text(257)],
  BANNER: [urlOf(30)],
  LIVE_AT: [text(257), urlOf(30)],
  USERNAME: ["", "nobody", "ada", "Ada", "nobody.eth", "nobody.base.eth"],
  LOCATION: [
    "",
    "geo:1.00,2.00",
    "geo:-90.00,180.00",
    "geo:90.01,0.00",
    "geo:0.00,180.01",
    "geo:1.0,2.0",
    "geo:001.00,2.00",
    "geo:1.00,2.00\n",
    "Paris",
  ],
  TWITTER: ["", text(15), text(16), "Ada", "a_1", "a-1", "a\n"],
  GITHUB: ["", text(38), text(39), "Ada-1", "a--b", "-a", "a-", "a_b", "a٣"],
  USER_DATA_PRIMARY_ADDRESS_ETHEREUM: ["", wallet(1).hex, wallet(1).hex.toLowerCase(), "0x1"],
  USER_DATA_PRIMARY_ADDRESS_SOLANA: ["", "1".repeat(32), "0"],
  PROFILE_TOKEN: [
    "",
    TOKEN,
    `${TOKEN}/1`,
    `${TOKEN}/a-b`,
    `${TOKEN}/a.b`,
    "eip155:1",
    "EIP155:1/erc20:a",
    "a:1/erc20:a",
    "a-b:1/erc20:a",
    "abc:a-b/erc20:a",
    "abc:a_b/erc20:a",
    "abc:1/ab:a",
    "abc:1/abcdefghi:a",
    "abc:1/erc20:a_b",
    `abc:1/erc20:${text(129)}`,
  ],
};

const CLAIMS = {
  "a short address": (body) => ({ ...body, address: filled(19) }),
  "another address": (body) => ({ ...body, address: filled(20) }),
  "a short block hash": (body) => ({ ...body, blockHash: filled(31) }),
  "a signature of 64 bytes": (body) => ({ ...body, claimSignature: body.claimSignature.subarray(0, 64) }),
  "a parity of 0 or 1": (body) => withLastByte(body, body.claimSignature[64] - 27),
  "a parity of 38": (body) => withLastByte(body, 38),
  "chain 1": (body) => ({ ...body, chainId: 1 }),
  "chain 7": (body) => ({ ...body, chainId: 7 }),
  "type 2": (body) => ({ ...body, verificationType: 2 }),
  "protocol 2": (body) => ({ ...body, protocol: 2 }),
};

function withLastByte(body, byte) {
  return { ...body, claimSignature: Buffer.concat([body.claimSignature.subarray(0, 64), Buffer.of(byte)]) };
}

/** A wallet whose claim for this user has odd parity, which is how Snapchain reads any unusual last byte. */
async function oddWallet(user, time, from) {
  for (let number = from; ; number++) {
    const { data } = await user.verifyWallet(time, wallet(number));
    if (data.verificationAddAddressBody.claimSignature[64] === 28) return wallet(number);
  }
}

function envelopes(user, time) {
  const edited = (note, edit) => {
    const message = Message.decode(user.cast(time, note).bytes);
    return submit(`an envelope with ${note}`, encode(Message, { ...message, ...edit(message) }));
  };
  /** The data with a field that no schema has. */
  function extended({ dataBytes }) {
    const bytes = Buffer.concat([dataBytes, Buffer.of(0xf8, 0x06, 1)]);
    return { data: undefined, dataBytes: bytes, hash: hash160(bytes), signature: user.key.sign(hash160(bytes)) };
  }
  const link = Message.decode(user.link(time, 99).bytes);
  return [
    edited("only data_bytes", () => ({ data: undefined })),
    edited("a cast in data alone, hashed as ts-proto encodes it", () => ({ dataBytes: undefined })),
    submit("an envelope with a link in data alone", encode(Message, { ...link, dataBytes: undefined })),
    edited("data that differs from data_bytes", ({ data }) => ({
      data: MessageData.create({ ...data, timestamp: 1 }),
    })),
    edited("an unknown field", extended),
    edited("no data", () => ({ data: undefined, dataBytes: undefined })),
    edited("a wrong hash", () => ({ hash: filled(20) })),
    edited("a wrong signature", () => ({ signature: filled(64) })),
    edited("a short signature", () => ({ signature: filled(63) })),
    edited("a short signer", () => ({ signer: filled(31) })),
    edited("hash scheme 0", () => ({ hashScheme: 0 })),
    edited("signature scheme 2", () => ({ signatureScheme: 2 })),
  ];
}

export async function rules(now) {
  const [user, pro] = [10, 11].map((fid) => new Account(fid, now));
  // Each message is later than the last, so that none loses a conflict.
  let time = now - 400;
  const sign = (type, fields) => user.sign(type, ++time, fields);
  const each = (kind, bodies, make) =>
    Object.entries(bodies).map(([note, body]) => submit(`${kind}: ${note}`, make(body)));
  const shown = (value) =>
    value.length > 30 && /^a+é?$/.test(value) ? `${Buffer.byteLength(value)} bytes` : JSON.stringify(value);
  const castBody = { castAddBody: { text: "a" } };
  const claims = [];
  for (const [note, change] of Object.entries(CLAIMS)) {
    const owner = await oddWallet(user, now, 1000 + 20 * claims.length);
    claims.push(submit(`a claim with ${note}`, await user.verifyWallet(now, owner, change)));
  }

  return [
    ...chain(...user.onboarding(2), ...pro.onboarding(), pro.buyPro()),
    ...each("cast", CASTS, (body) => user.cast(++time, "a", body)),
    submit("cast: an old one with an embed in the old form", user.cast(1000, "a", CASTS["an embed in the old form"])),
    submit("cast: an old one with three embeds", user.cast(1000, "a", { embeds: urls(3) })),
    ...[1024, 1025, 10_000, 10_001].map((length) =>
      submit(`with Pro: a Pro cast of ${length} bytes`, pro.cast(++time, text(length), { type: 2 })),
    ),
    submit("with Pro: over 2,048 bytes of data", pro.cast(++time, "a", CASTS["over 2,048 bytes of data"])),
    submit("with Pro: a banner", pro.setProfile(++time, text(256), UserDataType.BANNER)),
    submit("with Pro: a banner of 257 bytes", pro.setProfile(++time, text(257), UserDataType.BANNER)),
    submit("with Pro: a Pro cast dated before the purchase", pro.cast(1000, text(1025), { type: 2 })),
    submit("a cast's removal with a short hash", user.removeCast(++time, filled(19))),
    ...each("reaction", REACTIONS, (reactionBody) => sign(MessageType.REACTION_ADD, { reactionBody })),
    ...each("link", LINKS, (linkBody) => sign(MessageType.LINK_ADD, { linkBody })),
    submit("a compact state with no targets", user.compactLinks(++time, [], "block")),
    submit("a compact state with fid 0", user.compactLinks(++time, [0], "block")),
    submit("a compact state with no type", user.compactLinks(++time, [1], "")),
    ...Object.entries(PROFILE_FIELDS).flatMap(([name, values]) =>
      values.map((value) =>
        submit(`profile: ${name} ${shown(value)}`, user.setProfile(++time, value, UserDataType[name])),
      ),
    ),
    submit("profile: type 4", user.setProfile(++time, "a", 4)),
    ...claims,
    submit("a verification's removal with a short address", user.unverify(now, filled(19))),
    submit("a proof of an fname", user.prove(++time, "ada", undefined, 1)),
    submit("a proof of a subdomain", user.prove(++time, "a.b.eth")),
    submit("a frame action", sign(MessageType.FRAME_ACTION, { frameActionBody: { url: filled(9), buttonIndex: 1 } })),
    submit(
      "a frame action for button 6",
      sign(MessageType.FRAME_ACTION, { frameActionBody: { url: filled(9), buttonIndex: 6 } }),
    ),
    submit("a message of type 0", sign(0, castBody)),
    submit("a message of type 99", sign(99, castBody)),
    submit("a reaction with a cast's body", sign(MessageType.REACTION_ADD, castBody)),
    submit("a message with no body", sign(MessageType.CAST_ADD, {})),
    submit("a message of fid 0", sign(MessageType.CAST_ADD, { ...castBody, fid: 0 })),
    submit("a message for no network", sign(MessageType.CAST_ADD, { ...castBody, network: 0 })),
    submit("a message for mainnet", sign(MessageType.CAST_ADD, { ...castBody, network: 1 })),
    submit("a message dated 0", user.cast(0)),
    submit("a message nine minutes ahead", user.cast(now + 540)),
    submit("a message an hour ahead", user.cast(now + 3600)),
    ...envelopes(user, time),
  ];
}
