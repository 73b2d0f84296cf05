// A few accounts with one of everything, read back through every route, with whole replies.
import { toHex } from "@lyman/common";
import { encode, Message, MessageType, OpaqueMessages, UserDataType } from "@lyman/protocol";
import { verifySolana } from "@lyman/testing/fixtures";
import { Account, filled, wallet } from "./account.ts";
import { chain, fname, get, post, read, submit } from "./steps.ts";

const URL = "https://example.com/a b?c=%3A";

export async function showcase(now) {
  const [ada, bob, eve] = [1, 2, 3].map((fid) => new Account(fid, now));
  const gasless = ada.withKey(1);
  const time = now - 500;
  const root = ada.cast(time, "a root", { parentUrl: URL });
  const castId = { fid: 1, hash: root.hash };
  const embeds = [{ url: "https://example.com/b" }, { castId }];
  const reply = bob.cast(time + 1, " é 👋", { parentCastId: castId, mentions: [1], mentionsPositions: [0], embeds });
  const doomed = ada.cast(time + 2, "doomed");
  const like = (user, type) =>
    user.sign(MessageType.REACTION_ADD, time + type, { reactionBody: { type, targetCastId: castId } });
  const frame = ada.sign(MessageType.FRAME_ACTION, time, {
    frameActionBody: {
      url: Buffer.from(URL),
      buttonIndex: 1,
      castId,
      inputText: Buffer.from("hi"),
      address: filled(20),
    },
  });
  const authAddress = ada.withKey(2).addKey(6);
  Object.assign(authAddress.signerEventBody, {
    key: wallet(900).address,
    keyType: 2,
    metadata: filled(5),
    metadataType: 1,
  });
  const changeRecovery = eve.register();
  Object.assign(changeRecovery, { blockNumber: 7 }).idRegisterEventBody = {
    ...changeRecovery.idRegisterEventBody,
    eventType: 3,
    to: filled(0),
    recoveryAddress: filled(20),
  };
  const paid = bob.rent(2, 1_730_000_000, 5);
  paid.storageRentEventBody.payer = bob.custodyAddress;
  const bulk = (...messages) => encode(OpaqueMessages, { messages: messages.map(({ bytes }) => bytes) });
  const [hash, url, key] = [toHex(root.hash), encodeURIComponent(URL), toHex(ada.key.publicKey)];
  const [valid, invalid] = [0, 8].map((keyNumber) => new Account(4, now, keyNumber).cast(time));
  const absent = toHex(filled(20));

  const messages = {
    "a cast": root,
    "a reply": reply,
    "a cast to remove": doomed,
    "its removal": ada.removeCast(time + 3, doomed.hash),
    "a like": like(bob, 1),
    "a recast": like(bob, 2),
    "a like of a URL": bob.react(time + 4, URL),
    "a reaction's removal": bob.unreact(time, "https://example.com/c"),
    "a compact state": bob.compactLinks(time - 9, [1, 3]),
    "a follow": ada.link(time, 2),
    "a dated link": bob.sign(MessageType.LINK_ADD, time, {
      linkBody: { type: "block", targetFid: 2, displayTimestamp: 5 },
    }),
    "an unfollow": ada.unlink(time, 3),
    "a bio": ada.setProfile(time, "Hello"),
    "a username": ada.setProfile(time + 1, "ada", UserDataType.USERNAME),
    "a verification": await ada.verifyWallet(now, wallet(901)),
    "a Solana verification": verifySolana(ada, now + 1, ada.withKey(9).key),
    "a verification's removal": ada.unverify(now + 2, filled(20)),
    "a loan": ada.lend(now, 3, 1),
    "a gasless key": await gasless.keyAdd({ nonce: 5, app: bob }),
    "another gasless key": await eve.withKey(1).keyAdd({ nonce: 1 }),
    "its removal by the custodian": await eve.withKey(1).keyRemove({ nonce: 2 }),
    "a duplicate": root,
    "the loser of a conflict": doomed,
    "an unknown fid": new Account(999, now).cast(time),
    "an unknown key": ada.withKey(8).cast(time),
    "a cast that is too long": ada.cast(time, "a".repeat(321)),
    "bytes that are no message": filled(9, 255),
  };

  return [
    ...chain(...ada.onboarding(3), ...bob.onboarding(), ...eve.onboarding(), ada.buyPro(), authAddress, changeRecovery),
    ...chain(paid, bob.rent(1, 1_714_608_000, 4)),
    fname({
      name: Buffer.from("ada"),
      fid: 1,
      owner: ada.custodyAddress,
      timestamp: ada.boughtAt,
      signature: filled(65),
    }),
    ...Object.entries(messages).map(([note, message]) => post(`submitMessage: ${note}`, "submitMessage", message)),
    post("a bulk with a rejection", "submitBulkMessages", bulk(ada.cast(time + 9), eve.withKey(8).cast(time))),
    post(
      "a cast in data alone",
      "submitMessage",
      encode(Message, { ...Message.decode(ada.cast(9).bytes), dataBytes: undefined }),
    ),
    post("an empty bulk", "submitBulkMessages", bulk()),
    post("validateMessage: a frame action", "validateMessage", frame),
    post("validateMessage: an unknown fid", "validateMessage", messages["an unknown fid"]),
    post("validateMessage: an invalid cast", "validateMessage", messages["a cast that is too long"]),
    submit("a cast by the gasless key", gasless.cast(now + 3, "gasless")),
    ...get("info", "currentPeers", "fids?shard_id=1", "fids?shard_id=2", "fids?shard_id=1&pageSize=1"),
    ...get("fids", "fids?shard_id=0", "fids?shard_id=3", "nothing"),
    ...get(`castById?fid=1&hash=${hash}`, `castById?fid=1&hash=${hash.slice(2)}`, `castById?fid=1&hash=${absent}`),
    ...get("castById?fid=1", "castById?fid=1&hash=zz", `castById?fid=x&hash=${hash}`),
    ...get("castsByFid?fid=1", "castsByFid?fid=1&pageSize=2&reverse=true", "castsByFid?fid=2&page_size=1&pageToken="),
    ...get(`castsByFid?fid=1&startTimestamp=${time + 3}&stop_timestamp=${time + 9}`, "castsByFid?fid=999"),
    ...get("castsByFid", "castsByFid?fid=2&reverse=1", "castsByFid?fid=-1", "castsByFid?fid=0", "castsByMention?fid=1"),
    ...get(`castsByParent?fid=1&hash=${hash}`, `castsByParent?url=${url}`, "castsByParent?fid=1"),
    ...get("castsByParent?url=https://example.com/a", `castsByParent?url=${encodeURIComponent(url)}`),
    ...["Like", "Recast", "None", "1", "REACTION_TYPE_LIKE", "like"].flatMap((type) =>
      get(`reactionById?fid=2&reaction_type=${type}&target_fid=1&target_hash=${hash}`),
    ),
    ...get(`reactionById?fid=2&reaction_type=Like&target_url=${url}`, "reactionById?fid=2&reaction_type=Like"),
    ...get(
      "reactionsByFid?fid=2&reaction_type=Like",
      "reactionsByFid?fid=2&reaction_type=None",
      "reactionsByFid?fid=2",
    ),
    ...get(
      `reactionsByCast?target_fid=1&target_hash=${hash}`,
      `reactionsByCast?target_fid=1&target_hash=${hash}&reaction_type=Recast`,
    ),
    ...get(`reactionsByTarget?url=${url}`, `reactionsByTarget?target_url=${url}`),
    ...get(`reactionsByTarget?target_cast_id[fid]=1&target_cast_id[hash]=${hash}&reaction_type=Like`),
    ...get("linkById?fid=1&target_fid=2&link_type=follow", "linkById?fid=1&target_fid=3&link_type=follow"),
    ...get("linksByFid?fid=1", "linksByFid?fid=2&link_type=follow", "linksByFid?fid=2&linkType=follow"),
    ...get("linksByTargetFid?target_fid=2&link_type=block", "linksByTargetFid?target_fid=2", "linksByTargetFid"),
    ...get("userDataByFid?fid=1", "userDataByFid?fid=1&user_data_type=1", "userDataByFid?fid=3"),
    ...get("verificationsByFid?fid=1", `verificationsByFid?fid=1&address=${absent}`),
    ...get(
      "userNameProofByName?name=ada",
      "userNameProofByName?name=bob",
      "userNameProofsByFid?fid=1",
      "userNameProofsByFid?fid=2",
    ),
    ...[1, 2, 3, 999].flatMap((fid) => get(`storageLimitsByFid?fid=${fid}`)),
    ...get("onChainSignersByFid?fid=1", `onChainSignersByFid?fid=2&signer=${key}`),
    ...get(
      `signer?fid=1&signer=${key}`,
      `signer?fid=1&signer=${toHex(gasless.key.publicKey)}`,
      `signer?fid=2&signer=${key}`,
    ),
    ...get(
      "signersByFid?fid=1",
      "signersByFid?fid=3&requesterFids[]=2&requesterFids[]=7",
      "signersByFid?fid=3&requester_fids[0]=2",
    ),
    ...["ID_REGISTER", "SIGNER", "STORAGE_RENT", "TIER_PURCHASE"].flatMap((type) =>
      get(`onChainEventsByFid?fid=1&event_type=EVENT_TYPE_${type}`),
    ),
    ...get(
      "onChainEventsByFid?fid=2&event_type=EVENT_TYPE_STORAGE_RENT",
      "onChainEventsByFid?fid=3&event_type=EVENT_TYPE_ID_REGISTER",
    ),
    ...get("onChainEventsByFid?fid=1&event_type=3"),
    ...get(
      `onChainIdRegistryEventByAddress?address=${ada.wallet.hex}`,
      `onChainIdRegistryEventByAddress?address=${absent}`,
    ),
    ...[1, 900, 901, 902].flatMap((number) => get(`fidAddressType?fid=1&address=${wallet(number).hex}`)),
    ...get("events?shard_index=1", "events?shard_index=2", "events?shard_index=0", "events?shard_index=3"),
    ...get("eventById?event_id=5&shard_index=1", "eventById?event_id=5", "channelOwner?channel_key=a"),
    ...chain(...new Account(4, now).onboarding()),
    post("a bulk with two messages of one fid", "submitBulkMessages", bulk(valid, invalid)),

    read("getCast", castId),
    read("getCast", { fid: 1, hash: filled(20) }),
    read("getCastsByParent", { parentCastId: castId }),
    read("getReaction", { fid: 2, reactionType: 1, targetCastId: castId }),
    read("getReactionsByCast", { targetCastId: castId }),
    read("getReactionsByCast", { targetCastId: castId, reactionType: 1 }),
    read("getLinksByTarget", { targetFid: 2 }),
    read("getOnChainSignersByFid", { fid: 1 }),
    read("getLink", { fid: 1, linkType: "follow", targetFid: 2 }),
    read("getUserData", { fid: 1, userDataType: UserDataType.BIO }),
    read("getUserData", { fid: 1, userDataType: UserDataType.PFP }),
    read("getVerification", { fid: 1, address: wallet(901).address }),
    read("getUsernameProof", { name: Buffer.from("ada") }),
    read("getOnChainSigner", { fid: 1, signer: ada.key.publicKey }),
    read("getSigner", { fid: 1, signer: gasless.key.publicKey }),
    read("getSignersByFid", { fid: 3, requesterFids: [2] }),
    read("getIdRegistryOnChainEvent", { fid: 3 }),
    read("getAllLendStorageMessagesByFid", { fid: 1 }),
    read("getCurrentStorageLimitsByFid", { fid: 3 }),
  ];
}
