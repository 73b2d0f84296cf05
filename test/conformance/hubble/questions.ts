// The inputs of recorded/hubble-calls.json: a small history, and then every call and route, with refusals.
import { uint32 } from "@lyman/common";
import { hash160, messageSyncId, toFarcasterTime } from "@lyman/protocol";
import { hex, verifySolana } from "@lyman/testing/fixtures";
import { TestUser } from "@lyman/testing/users";
import * as oldSdk from "hub-nodejs-0.13";
import { privateKeyToAccount } from "viem/accounts";
import { codecsOf, toBase64 } from "./node.ts";

const T = toFarcasterTime(Date.UTC(2025, 0, 1));
const URL = "https://example.com/a?b=c";
const NONE = Buffer.alloc(0);
const NOWHERE = Buffer.alloc(20, 7);
const [alice, bob, broke, stranger] = [1, 2, 3, 4].map((fid) => new TestUser(fid));

const grpc = (rpc, note, fields = {}) => {
  const { requestDeserialize, requestSerialize } = codecsOf(rpc);
  return { rpc, note, request: toBase64(requestSerialize({ ...requestDeserialize(NONE), ...fields })) };
};
const send = (rpc, note, { bytes }) => ({ rpc, note, request: toBase64(bytes) });
const get = (path) => ({ route: `GET /v1/${path}` });
const post = (path, note, message, contentType) => ({
  route: `POST /v1/${path}`,
  note,
  body: message && toBase64(message.bytes),
  contentType,
});
const decoded = ({ bytes }) => oldSdk.Message.decode(bytes);

/** Hubble wants every field of a chain event, and one event in each place on the chain. */
function chainEvent(event) {
  const hash = Buffer.concat([hash160(uint32(event.fid * 1000 + event.blockNumber))], 32);
  const { storageRentEventBody: rent } = event;
  const storageRentEventBody = rent && { ...rent, payer: NOWHERE, expiry: 350_000_000 };
  const fields = { ...event, logIndex: event.fid, blockHash: hash, transactionHash: hash, storageRentEventBody };
  return grpc("SubmitOnChainEvent", `type ${event.type} for fid ${event.fid}`, fields);
}

async function verifyEthereum(user, time, account) {
  const [address, blockHash] = [Buffer.from(account.address.slice(2), "hex"), Buffer.alloc(32, 1)];
  const claim = oldSdk.makeVerificationAddressClaim(user.fid, address, 3, blockHash, 0).value;
  const signature = await new oldSdk.ViemLocalEip712Signer(account).signVerificationEthAddressClaim(claim);
  const verificationAddAddressBody = { address, blockHash, claimSignature: Buffer.from(signature.value) };
  return user.sign(oldSdk.MessageType.VERIFICATION_ADD_ETH_ADDRESS, time, { verificationAddAddressBody });
}

/** @param fname The name that the node's registry has given to fid 1. */
export async function questions(fname) {
  const wallet = privateKeyToAccount(`0x${"01".repeat(32)}`);
  const address = Buffer.from(wallet.address.slice(2), "hex");
  const first = alice.cast(T, "héllo ", { mentions: [2], mentionsPositions: [7], embeds: [{ url: URL }] });
  const castId = { fid: 1, hash: first.hash };
  const [doomed, fresh, spare] = [alice.cast(T + 1), bob.cast(T + 30), new TestUser(1, 1)];
  const forged = { bytes: oldSdk.Message.encode({ ...decoded(fresh), signature: Buffer.alloc(64, 1) }).finish() };
  const history = {
    "a cast": first,
    "a cast to be removed": doomed,
    "its removal": alice.removeCast(T + 2, doomed.hash),
    "a cast under a URL": alice.cast(T + 3, "in a channel", { parentUrl: URL }),
    "a cast under a longer URL": alice.cast(T + 4, "in another", { parentUrl: `${URL}d` }),
    "a reply": bob.cast(T + 5, "reply", { parentCastId: castId, embeds: [{ castId }] }),
    "a like of a cast": bob.sign(3, T + 6, { reactionBody: { type: 1, targetCastId: castId } }),
    "a recast of a URL": bob.react(T + 7, URL, 2),
    "a reaction's removal": bob.unreact(T + 8, URL),
    "a follow": alice.link(T + 9, 2),
    "an unfollow": alice.unlink(T + 10, 3),
    "a compact state": bob.compactLinks(T + 11, [1, 3]),
    "a bio": alice.setProfile(T + 12, "old"),
    "a bio that replaces it": alice.setProfile(T + 13, "new"),
    "a username": alice.setProfile(T + 14, fname, oldSdk.UserDataType.USERNAME),
    "an Ethereum address": await verifyEthereum(alice, T + 15, wallet),
    "a Solana address": verifySolana(alice, T + 16, stranger.key),
    "a verification's removal": alice.unverify(T + 17, NOWHERE),
  };
  const refused = {
    "a duplicate": first,
    "a removed cast": doomed,
    "a forgery": forged,
    "an unknown fid": stranger.cast(T),
    "an unknown signer": spare.cast(T),
    "no storage": broke.cast(T),
    "too long a text": bob.cast(T, "a".repeat(321)),
    "the far future": bob.cast(4_000_000_000),
    "another's name": bob.setProfile(T, fname, oldSdk.UserDataType.USERNAME),
  };
  const each = (messages, ask) => Object.entries(messages).map(([note, message]) => ask(note, message));
  const [hash, url, key] = [`0x${hex(first.hash)}`, encodeURIComponent(URL), alice.key.publicKey];
  const second = Buffer.from(String(T).padStart(10, "0"));

  return [
    ...[...alice.onboarding(), ...bob.onboarding(2), broke.register(), broke.addKey()].map(chainEvent),
    { ...chainEvent(alice.register()), note: "a duplicate" },
    ...each(history, (note, message) => post("submitMessage", note, message)),
    ...each(refused, (note, message) => post("submitMessage", note, message)),
    ...each(refused, (note, message) => send("SubmitMessage", note, message)),
    ...["submitMessage", "validateMessage"].flatMap((path) => [
      post(path, "no protobuf", { bytes: Buffer.from([0x0a, 0xff]) }),
      post(path, "JSON", { bytes: Buffer.from("{}") }, "application/json"),
    ]),
    ...each({ valid: fresh, forged, "an unknown signer": spare.cast(T) }, (note, message) => [
      post("validateMessage", note, message),
      send("ValidateMessage", note, message),
    ]).flat(),
    send("SubmitMessage", "a cast", fresh),
    grpc("SubmitBulkMessages", "one good, two bad", { messages: [bob.link(T + 31, 1), first, forged].map(decoded) }),
    grpc("SubmitBulkMessages", "none"),

    grpc("GetCast", "stored", castId),
    grpc("GetCast", "removed", { fid: 1, hash: doomed.hash }),
    grpc("GetCast", "no hash", { fid: 1 }),
    grpc("GetCast", "a short hash", { fid: 1, hash: first.hash.subarray(1) }),
    grpc("GetCast", "no fid", { hash: first.hash }),
    grpc("GetCastsByParent", "a cast", { parentCastId: castId }),
    grpc("GetCastsByParent", "a URL that starts another", { parentUrl: URL }),
    grpc("GetCastsByMention", "fid 2", { fid: 2 }),
    grpc("GetCastsByFid", "page size 0", { fid: 1, pageSize: 0 }),
    grpc("GetAllCastMessagesByFid", "time bounds", { fid: 1, startTimestamp: T + 2, stopTimestamp: T + 3 }),
    grpc("GetReaction", "stored", { fid: 2, reactionType: 1, targetCastId: castId }),
    grpc("GetReaction", "removed", { fid: 2, reactionType: 1, targetUrl: URL }),
    grpc("GetReaction", "no type", { fid: 2, targetCastId: castId }),
    grpc("GetReaction", "no target", { fid: 2, reactionType: 1 }),
    grpc("GetReactionsByCast", "any type", { targetCastId: castId }),
    grpc("GetReactionsByTarget", "recasts", { targetUrl: URL, reactionType: 2 }),
    grpc("GetLink", "stored", { fid: 1, linkType: "follow", targetFid: 2 }),
    grpc("GetLink", "removed", { fid: 1, linkType: "follow", targetFid: 3 }),
    grpc("GetLink", "no type", { fid: 1, targetFid: 2 }),
    grpc("GetLink", "no target", { fid: 1, linkType: "follow" }),
    grpc("GetLinksByTarget", "fid 2", { targetFid: 2 }),
    grpc("GetUserData", "stored", { fid: 1, userDataType: 3 }),
    grpc("GetUserData", "unset", { fid: 1, userDataType: 1 }),
    grpc("GetUserData", "no type", { fid: 1 }),
    grpc("GetVerification", "stored", { fid: 1, address }),
    grpc("GetVerification", "removed", { fid: 1, address: NOWHERE }),
    grpc("GetVerification", "no address", { fid: 1 }),
    grpc("GetVerification", "a short address", { fid: 1, address: address.subarray(1) }),
    grpc("GetUsernameProof", "stored", { name: Buffer.from(fname) }),
    grpc("GetUsernameProof", "unknown", { name: Buffer.from("nobody") }),
    grpc("GetOnChainSigner", "active", { fid: 1, signer: key }),
    grpc("GetOnChainSigner", "unknown", { fid: 1, signer: spare.key.publicKey }),
    grpc("GetOnChainSigner", "no key", { fid: 1 }),
    grpc("GetOnChainSigner", "a short key", { fid: 1, signer: key.subarray(1) }),
    ...[1, 3, 4].map((eventType) => grpc("GetOnChainEvents", `type ${eventType}`, { fid: 1, eventType })),
    grpc("GetIdRegistryOnChainEventByAddress", "fid 1", { address: alice.custodyAddress }),
    grpc("GetIdRegistryOnChainEventByAddress", "unknown", { address: NOWHERE }),
    ...Object.entries({
      1: ["CastsByFid", "LinksByFid", "UserDataByFid", "VerificationsByFid", "UserNameProofsByFid"],
      2: ["ReactionsByFid", "LinkCompactStateMessageByFid", "OnChainSignersByFid", "IdRegistryOnChainEvent"],
    })
      .flatMap(([fid, names]) => names.map((name) => [name, Number(fid)]))
      .concat(["Cast", "Link", "UserData", "Verification"].map((set) => [`All${set}MessagesByFid`, 1]))
      .concat([
        ["AllReactionMessagesByFid", 2],
        ["CurrentStorageLimitsByFid", 1],
      ])
      .flatMap(([name, fid]) => [
        grpc(`Get${name}`, `fid ${fid}`, { fid }),
        grpc(`Get${name}`, "an unknown fid", { fid: 4 }),
        grpc(`Get${name}`, "no fid"),
      ]),
    grpc("GetFids", "all"),
    grpc("GetEvent", "unknown", { id: 1 }),
    grpc("GetInfo", "with statistics", { dbStats: true }),
    grpc("GetCurrentPeers", "alone"),
    grpc("GetSyncStatus", "alone"),
    grpc("StopSync", "alone"),
    grpc("ForceSync", "no peer"),
    grpc("GetSyncMetadataByPrefix", "the root"),
    grpc("GetSyncMetadataByPrefix", "ten seconds", { prefix: second.subarray(0, 9) }),
    grpc("GetSyncMetadataByPrefix", "no such node", { prefix: Buffer.from("9") }),
    grpc("GetSyncSnapshotByPrefix", "one second", { prefix: second }),
    grpc("GetAllSyncIdsByPrefix", "all"),
    grpc("GetAllMessagesBySyncIds", "stored and removed", { syncIds: [first, doomed].map(messageSyncId) }),

    ...[
      `castById?fid=1&hash=${hash}`,
      `castById?fid=2&hash=${hash}`,
      "castById?fid=1&hash=0x",
      "castById?fid=1",
      `castById?hash=${hash}`,
      "castsByFid?fid=1",
      "castsByFid?fid=1&pageSize=3",
      "castsByFid?fid=1&pageSize=3&pageToken={token}",
      "castsByFid?fid=2&reverse=true",
      "castsByFid?fid=2&reverse=false",
      "castsByFid?fid=2&reverse=maybe",
      "castsByFid?fid=4",
      "castsByFid?fid=0",
      "castsByFid?fid=alice",
      "castsByFid",
      `castsByParent?fid=1&hash=${hash}`,
      `castsByParent?url=${url}d`,
      `castsByParent?url=${encodeURIComponent(url)}d`,
      "castsByParent",
      "castsByMention?fid=2",
      "castsByMention?fid=1",
      `reactionById?fid=2&reaction_type=1&target_fid=1&target_hash=${hash}`,
      `reactionById?fid=2&reaction_type=REACTION_TYPE_RECAST&target_fid=1&target_hash=${hash}`,
      `reactionById?fid=2&target_fid=1&target_hash=${hash}`,
      "reactionsByFid?fid=2",
      "reactionsByFid?fid=2&reaction_type=2",
      "reactionsByFid?fid=2&reaction_type=love",
      `reactionsByCast?target_fid=1&target_hash=${hash}&reaction_type=1`,
      `reactionsByTarget?url=${url}`,
      "linkById?fid=1&target_fid=2&link_type=follow",
      "linkById?fid=1&target_fid=3&link_type=follow",
      "linksByFid?fid=1",
      "linksByFid?fid=1&link_type=block",
      "linksByTargetFid?target_fid=2&link_type=follow",
      "userDataByFid?fid=1",
      "userDataByFid?fid=1&user_data_type=USER_DATA_TYPE_BIO",
      "userDataByFid?fid=1&user_data_type=1",
      "verificationsByFid?fid=1",
      `verificationsByFid?fid=1&address=${wallet.address}`,
      `verificationsByFid?fid=1&address=${oldSdk.bytesToBase58(stranger.key.publicKey).value}`,
      `verificationsByFid?fid=2&address=${wallet.address}`,
      `userNameProofByName?name=${fname}`,
      "userNameProofByName?name=nobody",
      "userNameProofsByFid?fid=1",
      "userNameProofsByFid?fid=2",
      "fids",
      "fids?pageSize=2",
      "fids?pageSize=2&pageToken={token}",
      "storageLimitsByFid?fid=1",
      "storageLimitsByFid?fid=3",
      "onChainSignersByFid?fid=1",
      `onChainSignersByFid?fid=1&signer=0x${hex(key)}`,
      `onChainSignersByFid?fid=2&signer=0x${hex(key)}`,
      "onChainEventsByFid?fid=1&event_type=EVENT_TYPE_STORAGE_RENT",
      "onChainEventsByFid?fid=1&event_type=3",
      "onChainEventsByFid?fid=1",
      `onChainIdRegistryEventByAddress?address=0x${hex(alice.custodyAddress)}`,
      `onChainIdRegistryEventByAddress?address=0x${hex(NOWHERE)}`,
      "events?from_event_id=0",
      "eventById?event_id={event}",
      "eventById?event_id=1",
      "info",
      "info?dbstats=1",
      "currentPeers",
      "syncStatus",
      "nothing",
    ].map(get),
    post("stopSync"),
    post("forceSync"),
  ];
}
