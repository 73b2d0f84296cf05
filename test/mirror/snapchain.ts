// Stands in for a Snapchain node: hub-nodejs's own service definition, with the behaviour of Snapchain 0.14.2's devnet.
// stand-in.test.ts holds it against a recording of that node. It shares no code with the mirror, and has almost none of
// the node's rules: tests decide what consensus took, pruned and revoked.
import { createHash, createPublicKey, verify } from "node:crypto";
import * as sdk from "@farcaster/hub-nodejs";
import * as grpc from "@grpc/grpc-js";

const [MERGE, PRUNE, REVOKE, NAME, CHAIN, FAILURE, BLOCK] = [1, 2, 3, 6, 9, 10, 11];
const SHARDS = [1, 2];
const LISTS = {
  getAllCastMessagesByFid: [1, 2],
  getAllReactionMessagesByFid: [3, 4],
  getAllLinkMessagesByFid: [5, 6],
  getAllVerificationMessagesByFid: [7, 8],
  getAllUserDataMessagesByFid: [11],
  getLinkCompactStateMessageByFid: [14],
  getAllLendStorageMessagesByFid: [15],
};
/** The message types that go through shard 0, which passes them on to every other shard. */
const [VERIFICATIONS, LOAN, KEYS] = [[7, 8], 15, [16, 17]];
/** For casts, links, reactions, profile fields and verifications: the message types, and the room in one unit. */
const STORES = [
  { storeType: 1, types: [1, 2], room: 100 },
  { storeType: 2, types: [5, 6, 14], room: 200 },
  { storeType: 3, types: [3, 4], room: 200 },
  { storeType: 4, types: [11], room: 25 },
  { storeType: 5, types: VERIFICATIONS, room: 5 },
];
const KEY_USE_STEP_SECONDS = 300;

const isForShardZero = (type) => [...VERIFICATIONS, LOAN, ...KEYS].includes(type);
const unixTime = (farcasterTime) => farcasterTime + 1_609_459_200;
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const withData = (message) => ({ ...message, data: message.data ?? sdk.MessageData.decode(message.dataBytes) });
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const refusal = (code, details, errCode?) => ({
  code,
  details,
  metadata: grpc.Metadata.fromHttp2Headers(errCode ? { "x-err-code": errCode } : {}),
});

/** The fid of the app that asked for a key, which is the second word of the key's metadata. */
const appOf = ({ metadata }) => Buffer.from(metadata).readUInt32BE(60);

export function shardOf(fid) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(fid);
  return (createHash("sha256").update(bytes).digest().readUInt32BE() % SHARDS.length) + 1;
}

/** An fid keeps one message for each. An address does not compete across fids. */
function slotOf({ data, hash }) {
  const { castAddBody, castRemoveBody, reactionBody, linkBody, userDataBody, linkCompactStateBody, lendStorageBody } =
    data;
  if (castAddBody || castRemoveBody) return `cast ${hex(castRemoveBody?.targetHash ?? hash)}`;
  if (reactionBody)
    return `reaction ${reactionBody.type} ${reactionBody.targetUrl ?? hex(reactionBody.targetCastId.hash)}`;
  if (linkBody) return `link ${linkBody.type} ${linkBody.targetFid}`;
  if (userDataBody) return `field ${userDataBody.type}`;
  if (linkCompactStateBody) return `state ${linkCompactStateBody.type}`;
  if (lendStorageBody) return `loan ${lendStorageBody.toFid}`;
  if (data.usernameProofBody) return `proof ${hex(data.usernameProofBody.name)}`;
  const key = (data.keyAddBody ?? data.keyRemoveBody)?.key;
  return key
    ? `key ${hex(key)}`
    : `address ${hex((data.verificationAddAddressBody ?? data.verificationRemoveBody).address)}`;
}

const UNDECODABLE = Symbol();

/** The SDK's service, except that a submission that cannot be decoded reaches its handler. */
const SERVICE = {
  ...sdk.HubServiceService,
  submitMessage: {
    ...sdk.HubServiceService.submitMessage,
    requestDeserialize(bytes) {
      try {
        return sdk.Message.decode(bytes);
      } catch {
        return UNDECODABLE;
      }
    },
  },
};

export class Snapchain {
  /** Whether a live event is lost on its way. */
  drops = (_event) => false;
  /** Whether a call is over the gateway's limit. */
  limits = (_call) => false;
  maxPageSize = 1000;
  /** What the lists leave out, as if the node that answers were lagging or had lost track of it. */
  hides = (_item) => false;
  /** Whether a submission ends a block. If not, the test ends it. */
  commitsSubmissions = true;
  /** Whether GetShardChunks still has the blocks. */
  keepsBlocks = true;
  /** Every call, by name. */
  calls = [];
  /** The node's clock in Farcaster seconds. It moves only when a test moves it, so a pause between blocks is no halt. */
  time = sdk.getFarcasterTime().value;
  /** How old a block is when it arrives, as on a node that is still syncing. */
  lagSeconds;
  #blockTime = 0;
  /** The highest nonces used: by each fid's custodian, and on each shard by an app's keys that removed themselves. */
  #nonces = { users: new Map(), apps: new Map() };
  #messages = new Map();
  #chainEvents = new Map();
  #fnames = new Map();
  /** The one fname that is listed for each fid. */
  #listedFnames = new Map();
  /** For each gasless key, when it was last used. */
  #keyUse = new Map();
  /** For each fid, the one verification that the other shard has kept. */
  #strayVerifications = new Map();
  /** `passedOn` has, for each block, the key messages that came from shard 0. */
  #shards = new Map(
    SHARDS.map((shard) => [shard, { height: 7000 * shard, events: [], pending: [], passedOn: new Map() }]),
  );
  #subscribers = new Set();
  #server;
  #options;

  constructor(options = {}) {
    this.#options = options;
    this.lagSeconds = options.lagSeconds ?? 0;
    this.endBlock();
  }

  messagesOf(fid) {
    return [...(this.#messages.get(fid)?.values() ?? [])];
  }

  nonceOf(fid) {
    return this.#nonces.users.get(fid) ?? 0;
  }

  chainEventsOf(fid) {
    return this.#chainEvents.get(fid) ?? [];
  }

  proofsOf(fid) {
    const ens = this.messagesOf(fid).flatMap(({ data }) => data.usernameProofBody ?? []);
    return [...ens, ...[...this.#fnames.values()].filter((proof) => proof.fid === fid)];
  }

  /** A removed key's messages stay. */
  addChainEvent(onChainEvent) {
    this.#chainEvents.set(onChainEvent.fid, [...this.chainEventsOf(onChainEvent.fid), onChainEvent]);
    this.#log([shardOf(onChainEvent.fid)], { type: CHAIN, mergeOnChainEventBody: { onChainEvent } });
  }

  transferFname(usernameProof) {
    const deletedUsernameProof = this.#fnames.get(hex(usernameProof.name));
    this.#listedFnames.delete(deletedUsernameProof?.fid);
    this.#listedFnames.set(usernameProof.fid, usernameProof);
    if (usernameProof.fid) this.#fnames.set(hex(usernameProof.name), usernameProof);
    else this.#fnames.delete(hex(usernameProof.name));
    this.#log(SHARDS, { type: NAME, mergeUsernameProofBody: { usernameProof, deletedUsernameProof } });
  }

  /** The later to be merged wins, except over a cast's remove. */
  merge(message) {
    const {
      fid,
      type,
      linkCompactStateBody: state,
      lendStorageBody: loan,
      usernameProofBody: usernameProof,
    } = message.data;
    const held = this.#messages.get(fid) ?? new Map();
    this.#messages.set(fid, held);
    const rival = held.get(slotOf(message));
    if (rival && (rival.data.type === 2 || hex(rival.hash) === hex(message.hash)))
      return this.#log([shardOf(fid)], {
        type: FAILURE,
        mergeFailure: { message, code: "bad_request.conflict", reason: "" },
      });
    for (const [slot, { data }] of state ? held : []) {
      if (data.linkBody && (data.type === 6 || !state.targetFids.includes(data.linkBody.targetFid))) held.delete(slot);
    }
    this.#countNonce(message.data, rival);
    // A key's removal leaves nothing behind.
    if (type === 17) held.delete(slotOf(message));
    else held.set(slotOf(message), message);

    this.#noteKeyUse(message);
    if (VERIFICATIONS.includes(type)) this.#mergeOnOtherShard(message);
    for (const { height, passedOn } of KEYS.includes(type) ? this.#shards.values() : [])
      passedOn.set(height + 1, [...(passedOn.get(height + 1) ?? []), message]);

    // The other shard does not know the fid, so it fails to merge a key.
    const shards = type === LOAN ? SHARDS : [shardOf(fid)];
    const lost = { deletedUsernameProof: rival?.data.usernameProofBody, deletedUsernameProofMessage: rival };
    if (usernameProof)
      this.#log(shards, {
        type: NAME,
        mergeUsernameProofBody: { usernameProof, usernameProofMessage: message, ...lost },
      });
    // The event of a compact state never says what it deleted.
    else
      this.#log(shards, {
        type: MERGE,
        mergeMessageBody: { message, deletedMessages: rival && !state ? [rival] : [] },
      });
    if (loan?.numUnits === 0) this.remove(message);
  }

  remove(message, isRevoked = false) {
    const { fid, type, usernameProofBody: deletedUsernameProof } = message.data;
    this.#messages.get(fid).delete(slotOf(message));
    const event = deletedUsernameProof
      ? { type: NAME, mergeUsernameProofBody: { deletedUsernameProof, deletedUsernameProofMessage: message } }
      : isRevoked
        ? { type: REVOKE, revokeMessageBody: { message } }
        : { type: PRUNE, pruneMessageBody: { message } };
    this.#log(type === LOAN ? SHARDS : [shardOf(fid)], event);
  }

  /** Call it in the same turn as the changes, which are visible at once. Every shard gets a block, even an empty one. */
  endBlock() {
    const timestamp = this.time - this.lagSeconds;
    this.#blockTime = timestamp;
    for (const [shardIndex, shard] of this.#shards) {
      const blockNumber = ++shard.height;
      const eventCountsByType = { [BLOCK]: 1 };
      for (const { type } of shard.pending) eventCountsByType[type] = (eventCountsByType[type] ?? 0) + 1;
      const blockConfirmedBody = {
        blockNumber,
        shardIndex,
        timestamp,
        totalEvents: shard.pending.length + 1,
        eventCountsByType,
      };
      // A key's event is counted and streamed, but it gets no id and is not logged.
      let nextId = blockNumber * 16_384;
      const events = [{ type: BLOCK, blockConfirmedBody }, ...shard.pending.splice(0)].map((event) => {
        const isOfKey = KEYS.includes(event.mergeMessageBody?.message.data.type);
        const place = isOfKey ? {} : { id: nextId++, blockNumber };
        return sdk.HubEvent.fromPartial({ ...event, ...place, shardIndex, timestamp });
      });
      shard.events.push(...events.filter(({ id }) => id > 0));
      for (const call of this.#subscribers)
        for (const event of events) if (this.#isFor(call, event) && !this.drops(event)) call.write(event);
    }
  }

  /** As the passing of three days would. */
  forgetEvents() {
    for (const shard of this.#shards.values()) shard.events = [];
    this.endBlock();
  }

  /** The streams that are open stay so, and never hear anything again. */
  muteStreams() {
    this.#subscribers.clear();
  }

  /** After a stop, it comes back on the same port. */
  async start() {
    const { tls } = this.#options;
    const credentials = tls
      ? grpc.ServerCredentials.createSsl(null, [
          { private_key: Buffer.from(tls.private), cert_chain: Buffer.from(tls.cert) },
        ])
      : grpc.ServerCredentials.createInsecure();
    const unary = Object.entries(this.#unaryHandlers()).map(([name, handler]) => [
      name,
      (call, reply) => {
        try {
          this.#admit(name, call);
          reply(null, handler(call.request));
        } catch (error) {
          reply(error);
        }
      },
    ]);
    this.#server = new grpc.Server();
    this.#server.addService(SERVICE, {
      ...Object.fromEntries(unary),
      subscribe: (call) => this.#subscribe(call),
    });
    const port = await new Promise((resolve, reject) =>
      this.#server.bindAsync(this.address ?? "127.0.0.1:0", credentials, (error, bound) =>
        error ? reject(error) : resolve(bound),
      ),
    );
    this.address = `127.0.0.1:${port}`;
    return this;
  }

  stop() {
    this.#server.forceShutdown();
    this.muteStreams();
  }

  #countNonce({ fid, keyAddBody, keyRemoveBody }, rival) {
    const nonce = (keyAddBody ?? keyRemoveBody)?.nonce;
    const isSelfRemoval = keyRemoveBody?.signatureType === 2;
    if (nonce === undefined || (isSelfRemoval && !rival)) return;
    const [nonces, owner] = isSelfRemoval
      ? [this.#nonces.apps, `${shardOf(fid)} ${appOf(rival.data.keyAddBody)}`]
      : [this.#nonces.users, fid];
    nonces.set(owner, Math.max(nonce, nonces.get(owner) ?? 0));
  }

  #noteKeyUse({ data: { fid, timestamp, keyAddBody }, signer }) {
    const key = `${fid} ${hex(keyAddBody?.key ?? signer)}`;
    if (keyAddBody || timestamp > this.#keyUse.get(key) + KEY_USE_STEP_SECONDS) this.#keyUse.set(key, timestamp);
  }

  /** That shard knows of no storage for the fid, so it prunes whatever it had before. */
  #mergeOnOtherShard(message) {
    const { fid } = message.data;
    const others = SHARDS.filter((shard) => shard !== shardOf(fid));
    const before = this.#strayVerifications.get(fid);
    this.#strayVerifications.set(fid, message);
    const deletedMessages = before && slotOf(before) === slotOf(message) ? [before] : [];
    this.#log(others, { type: MERGE, mergeMessageBody: { message, deletedMessages } });
    if (before) this.#log(others, { type: PRUNE, pruneMessageBody: { message: before } });
  }

  #log(shards, event) {
    for (const shard of shards) this.#shards.get(shard).pending.push(event);
  }

  #admit(name, { metadata }) {
    this.calls.push(name);
    if (metadata.get("x-api-key")[0] !== this.#options.apiKey)
      throw refusal(grpc.status.UNAUTHENTICATED, "invalid API key");
    if (this.limits(name)) throw refusal(grpc.status.RESOURCE_EXHAUSTED, "too many requests");
  }

  #shard(index, code = grpc.status.INVALID_ARGUMENT, details = "Shard not found") {
    if (!this.#shards.has(index)) throw refusal(code, details);
    return this.#shards.get(index);
  }

  /** With no types listed, it sends nothing. */
  #isFor({ request: { shardIndex, eventTypes } }, event) {
    return event.shardIndex === (shardIndex ?? event.shardIndex) && eventTypes.includes(event.type);
  }

  #subscribe(call) {
    try {
      this.#admit("subscribe", call);
      const { shardIndex, fromId = Number.POSITIVE_INFINITY } = call.request;
      const { events } = this.#shard(shardIndex, grpc.status.UNKNOWN, "invalid_internal_state/Invalid shard id");
      call.sendMetadata(new grpc.Metadata());
      for (const event of events) if (event.id >= fromId && this.#isFor(call, event)) call.write(event);
    } catch (error) {
      return call.emit("error", error);
    }
    this.#subscribers.add(call);
    call.on("cancelled", () => this.#subscribers.delete(call));
  }

  /** The token is the key of the last item, and a full page has one even if nothing follows. */
  #page(items, keyOf, { pageSize = 1000, pageToken }) {
    const after = Buffer.from(pageToken ?? []).toString();
    const size = Math.min(pageSize, this.maxPageSize);
    const keyed = items.map((item) => [keyOf(item), item]).filter(([key]) => key > after);
    const page = keyed.sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, size);
    return [page.map(([, item]) => item), page.length === size ? Buffer.from(page.at(-1)[0]) : undefined];
  }

  #refusalOf({ data, hash }) {
    const rival = this.#messages.get(data.fid)?.get(slotOf({ data, hash }));
    if (this.chainEventsOf(data.fid).length === 0)
      return { errCode: "bad_request.validation_failure", message: "unknown fid" };
    if (rival && hex(rival.hash) === hex(hash))
      return { errCode: "bad_request.duplicate", message: "message has already been merged" };
    if (rival?.data.type === 2)
      return { errCode: "bad_request.conflict", message: "message conflicts with a more recent remove" };
  }

  #submit(message) {
    this.merge(message);
    if (this.commitsSubmissions) this.endBlock();
    return message;
  }

  /** One refusal is given for all the messages of its fid. */
  #refusalInBulk({ data }, all) {
    if (isForShardZero(data.type))
      return { errCode: "bad_request.validation_failure", message: "submit bulk messages not supported for shard 0" };
    const together = all.filter((each) => each.data.fid === data.fid && !isForShardZero(each.data.type));
    return together.map((each) => this.#refusalOf(each)).find(Boolean);
  }

  #signersOf(fid) {
    const latest = new Map();
    for (const event of this.chainEventsOf(fid))
      if (event.signerEventBody) latest.set(hex(event.signerEventBody.key), event);
    const onChain = [...latest.values()]
      .filter(({ signerEventBody }) => signerEventBody.eventType === 1)
      .map((event) => ({
        ...event.signerEventBody,
        fid,
        source: 1,
        addedAt: event.blockTimestamp,
        onchainEvent: event,
      }));
    const gasless = this.messagesOf(fid).flatMap(({ data: { keyAddBody: body, timestamp } }) => {
      if (!body) return [];
      const lastUsedAt = unixTime(this.#keyUse.get(`${fid} ${hex(body.key)}`));
      const times = { addedAt: unixTime(timestamp), lastUsedAt, expiresAt: lastUsedAt + body.ttl };
      return { ...body, ...times, fid, source: 2, requestFid: appOf(body) };
    });
    return { signers: [...onChain, ...gasless], gaslessSignerCount: gasless.length, gaslessSignerLimit: 1000 };
  }

  #limitsOf(fid) {
    const loans = [...this.#messages.keys()]
      .flatMap((each) => this.messagesOf(each))
      .filter(({ data }) => data.lendStorageBody);
    const units = sum([
      ...this.chainEventsOf(fid).map(({ storageRentEventBody }) => storageRentEventBody?.units ?? 0),
      ...loans.map(
        ({ data: { fid: lender, lendStorageBody: loan } }) => loan.numUnits * ((loan.toFid === fid) - (lender === fid)),
      ),
    ]);
    return STORES.map(({ storeType, types, room }) => ({
      storeType,
      limit: Math.max(0, units) * room,
      used: this.messagesOf(fid).filter(({ data }) => types.includes(data.type)).length,
    }));
  }

  #unaryHandlers() {
    const padded = (number) => String(number).padStart(16, "0");
    const lists = Object.entries(LISTS).map(([name, types]) => [
      name,
      (request) => {
        const all = this.messagesOf(request.fid)
          .filter(({ data }) => types.includes(data.type))
          .filter((message) => !this.hides(message));
        const [messages, nextPageToken] = this.#page(
          all,
          ({ data, hash }) => padded(data.timestamp) + hex(hash),
          request,
        );
        return { messages, nextPageToken };
      },
    ]);
    return {
      ...Object.fromEntries(lists),
      getInfo: () => {
        const shardInfos = [0, ...SHARDS].map((shardId) => ({
          shardId,
          maxHeight: this.#shards.get(shardId)?.height ?? 1,
          blockDelay: this.time - this.#blockTime,
        }));
        return sdk.GetInfoResponse.fromPartial({ numShards: SHARDS.length, shardInfos });
      },
      getFids: (request) => {
        this.#shard(request.shardId, grpc.status.INVALID_ARGUMENT, "no shard store for fid");
        const [fids, nextPageToken] = this.#page(
          [...this.#chainEvents.keys()].filter((fid) => shardOf(fid) === request.shardId),
          padded,
          request,
        );
        return { fids, nextPageToken };
      },
      getOnChainEvents: ({ fid, eventType }) => ({
        events: this.chainEventsOf(fid).filter(({ type }) => type === eventType),
      }),
      // Every shard has the fname, and all are asked.
      getUserNameProofsByFid: ({ fid }) => {
        const fnames = SHARDS.flatMap(() => this.#listedFnames.get(fid) ?? []);
        const ens = this.proofsOf(fid).filter(({ type }) => type !== 1);
        return { proofs: [...ens, ...fnames].filter((proof) => !this.hides(proof)) };
      },
      getUsernameProof: ({ name }) => {
        const all = [...this.#fnames.values(), ...[...this.#messages.keys()].flatMap((fid) => this.proofsOf(fid))];
        const proof = all.find((each) => hex(each.name) === hex(name));
        if (proof) return proof;
        const isEns = Buffer.from(name).toString().endsWith(".eth");
        throw refusal(grpc.status.NOT_FOUND, `${isEns ? "ENS username" : "Username"} proof not found`);
      },
      getCurrentStorageLimitsByFid: ({ fid }) => sdk.StorageLimitsResponse.fromPartial({ limits: this.#limitsOf(fid) }),
      getShardChunks: ({ shardId, startBlockNumber }) => {
        const messages = this.#shard(shardId).passedOn.get(startBlockNumber) ?? [];
        const systemMessages = messages.map((message) => ({
          blockEvent: { data: { mergeMessageEventBody: { message } } },
        }));
        const shardChunks = this.keepsBlocks ? [{ transactions: [{ systemMessages }] }] : [];
        return sdk.ShardChunksResponse.fromPartial({ shardChunks });
      },
      getSignersByFid: ({ fid, requesterFids }) => {
        return sdk.SignersByFidResponse.fromPartial({
          ...this.#signersOf(fid),
          currentUserNonce: this.#nonces.users.get(fid),
          requesterFidNonces: Object.fromEntries(
            requesterFids.map((app) => [app, this.#nonces.apps.get(`${shardOf(fid)} ${app}`) ?? 0]),
          ),
        });
      },
      // Its token is always there: JSON, with an entry for each shard that was asked, which is null at the end.
      getEvents: ({ shardIndex, startId, stopId = Number.POSITIVE_INFINITY, pageSize, pageToken }) => {
        const [token] = pageToken ? JSON.parse(Buffer.from(pageToken).toString()) : [];
        const inRange = this.#shard(shardIndex).events.filter(({ id }) => id >= startId && id < stopId);
        const [events, next] = this.#page(inRange, ({ id }) => padded(id), { pageSize, pageToken: token });
        return { events, nextPageToken: Buffer.from(JSON.stringify([next ? [...next] : null])) };
      },
      validateMessage: (message) => {
        const jwk = { kty: "OKP", crv: "Ed25519", x: Buffer.from(message.signer).toString("base64url") };
        return {
          valid: verify(null, message.hash, createPublicKey({ key: jwk, format: "jwk" }), message.signature),
          message,
        };
      },
      submitMessage: (message) => {
        if (message === UNDECODABLE)
          throw refusal(grpc.status.INTERNAL, "failed to decode Protobuf message: invalid varint");
        const error = this.#refusalOf(withData(message));
        if (error) throw refusal(grpc.status.INVALID_ARGUMENT, `${error.errCode}/${error.message}`, error.errCode);
        return this.#submit(withData(message));
      },
      // It answers shard by shard, and so in another order than it was asked.
      submitBulkMessages: (request) => ({
        messages: request.messages
          .map(withData)
          .sort((a, b) => shardOf(a.data.fid) - shardOf(b.data.fid))
          .map((message, _, all) => [message, this.#refusalInBulk(message, all)])
          .map(([message, error]) =>
            error ? { messageError: { ...error, hash: message.hash } } : { message: this.#submit(message) },
          ),
      }),
    };
  }
}
