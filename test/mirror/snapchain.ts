// Stands in for a Snapchain node: hub-nodejs's own service definition, with the behaviour of Snapchain 8f82bcc6.
// It shares no code with the mirror, and checks nothing that it is given: tests decide what consensus took.
import { createHash } from "node:crypto";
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

export class Snapchain {
  /** Whether a live event is lost on its way. */
  drops = (_event) => false;
  /** Whether a call is over the gateway's limit. */
  limits = (_call) => false;
  maxPageSize = 1000;
  /** What the lists leave out, as if the node that answers were lagging or had lost track of it. */
  hides = (_item) => false;
  /** Every call, by name. */
  calls = [];
  /** The node's clock in Farcaster seconds. It moves only when a test moves it, so a pause between blocks is no halt. */
  time = sdk.getFarcasterTime().value;
  /** How old a block is when it arrives, as on a node that is still syncing. */
  lagSeconds;
  #blockTime = 0;
  /** The highest nonces used: by each fid's custodian, and by the keys of each app that removed themselves. */
  #nonces = { users: new Map(), apps: new Map() };
  #messages = new Map();
  #chainEvents = new Map();
  #fnames = new Map();
  #shards = new Map(SHARDS.map((shard) => [shard, { height: 7000 * shard, events: [], pending: [] }]));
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

    const shards = type >= 15 ? SHARDS : [shardOf(fid)];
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
    this.#log(type >= 15 ? SHARDS : [shardOf(fid)], event);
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
      const events = [{ type: BLOCK, blockConfirmedBody }, ...shard.pending.splice(0)].map((event, sequence) =>
        sdk.HubEvent.fromPartial({ ...event, id: blockNumber * 16_384 + sequence, blockNumber, shardIndex, timestamp }),
      );
      shard.events.push(...events);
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
    this.#server.addService(sdk.HubServiceService, {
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
      ? [this.#nonces.apps, appOf(rival.data.keyAddBody)]
      : [this.#nonces.users, fid];
    nonces.set(owner, Math.max(nonce, nonces.get(owner) ?? 0));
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

  #shard(index) {
    if (!this.#shards.has(index)) throw refusal(grpc.status.INVALID_ARGUMENT, "Shard not found");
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
      for (const event of this.#shard(shardIndex).events)
        if (event.id >= fromId && this.#isFor(call, event)) call.write(event);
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

  #submit(message) {
    if (this.messagesOf(message.data.fid).some(({ hash }) => hex(hash) === hex(message.hash)))
      return { hash: message.hash, errCode: "bad_request.duplicate", message: "message has already been merged" };
    this.merge(message);
    this.endBlock();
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
        this.#shard(request.shardId);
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
      // Every shard has each fname, and all are asked.
      getUserNameProofsByFid: ({ fid }) => ({
        proofs: this.proofsOf(fid)
          .filter((proof) => !this.hides(proof))
          .flatMap((proof) => (proof.type === 1 ? [proof, proof] : proof)),
      }),
      getUsernameProof: ({ name }) => {
        if (!this.#fnames.has(hex(name))) throw refusal(grpc.status.NOT_FOUND, "Username proof not found");
        return this.#fnames.get(hex(name));
      },
      getSignersByFid: ({ fid, requesterFids }) => {
        const signers = this.messagesOf(fid).flatMap(({ data: { keyAddBody: body, timestamp } }) =>
          body ? { ...body, fid, source: 2, addedAt: timestamp + 1_609_459_200 } : [],
        );
        return sdk.SignersByFidResponse.fromPartial({
          signers,
          currentUserNonce: this.#nonces.users.get(fid),
          requesterFidNonces: Object.fromEntries(requesterFids.map((app) => [app, this.#nonces.apps.get(app) ?? 0])),
        });
      },
      // Its token is always there: JSON, with an entry for each shard that was asked, which is null at the end.
      getEvents: ({ shardIndex, startId, stopId = Number.POSITIVE_INFINITY, pageSize, pageToken }) => {
        const [token] = pageToken ? JSON.parse(Buffer.from(pageToken).toString()) : [];
        const inRange = this.#shard(shardIndex).events.filter(({ id }) => id >= startId && id < stopId);
        const [events, next] = this.#page(inRange, ({ id }) => padded(id), { pageSize, pageToken: token });
        return { events, nextPageToken: Buffer.from(JSON.stringify([next ? [...next] : null])) };
      },
      submitMessage: (message) => {
        const error = this.#submit(message);
        if (error) throw refusal(grpc.status.INVALID_ARGUMENT, `${error.errCode}/${error.message}`, error.errCode);
        return message;
      },
      // It answers shard by shard, and so in another order than it was asked.
      submitBulkMessages: ({ messages }) => ({
        messages: messages
          .toSorted((a, b) => shardOf(a.data.fid) - shardOf(b.data.fid))
          .map((message) => [message, this.#submit(message)])
          .map(([message, messageError]) => (messageError ? { messageError } : { message })),
      }),
    };
  }
}
