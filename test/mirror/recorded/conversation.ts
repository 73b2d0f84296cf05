// Gives a node our inputs, and then makes every call that a mirror makes. The recorder runs this against Snapchain, and
// the test against the stand-in. What differs from run to run is replaced here, as the recording's `format` says.
import { isDeepStrictEqual } from "node:util";
import * as sdk from "@farcaster/hub-nodejs";
import { hex } from "@lyman/testing/fixtures";

const IDS_PER_BLOCK = 16_384;
const BLOCK_CONFIRMED = 11;
const MIRRORED_EVENT_TYPES = [1, 2, 3, 6, 9, BLOCK_CONFIRMED];
const SHARDS = [1, 2];
const LISTS = [
  ...["Cast", "Reaction", "Link", "Verification", "UserData", "LendStorage"].map((set) => `getAll${set}MessagesByFid`),
  "getLinkCompactStateMessageByFid",
];

const fromHex = (codec, text) => codec.decode(Buffer.from(text, "hex"));
const heightOf = ({ id }) => Math.floor(id / IDS_PER_BLOCK);
const failure = ({ code, details, metadata }) => ({ status: code, details, errCode: metadata.get("x-err-code")[0] });

/** Makes a value readable: bytes in hex, no empty fields, and a signed message as its hash and the fields it has. */
function plain(value) {
  if (value instanceof Uint8Array) return hex(value);
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== "object") return value;
  if ("hashScheme" in value) {
    const forms = ["data", "dataBytes"].filter((field) => value[field]);
    return `message ${hex(value.hash)} of type ${value.data?.type} with ${forms.join(" and ")}`;
  }
  const entries = Object.entries(value).map(([key, each]) => [key, plain(each)]);
  return Object.fromEntries(
    entries.filter(([, each]) => each && (typeof each !== "object" || Object.keys(each).length > 0)),
  );
}

/** Groups a shard's events by block, and leaves out the blocks that have no event but their own. */
function blocksOf(events, fromHeight) {
  const blocks = [];
  for (const { id, blockNumber, timestamp, blockConfirmedBody: block, ...rest } of events) {
    const told = plain({ ...rest, sequence: id === 0 ? "no id" : id % IDS_PER_BLOCK });
    if (block) told.block = plain({ totalEvents: block.totalEvents, eventCountsByType: block.eventCountsByType });
    told.isDated = blockNumber === heightOf({ id }) && timestamp > 0 && (!block || block.timestamp === timestamp);
    if (block) blocks.push({ height: blockNumber, events: [] });
    blocks.at(-1)?.events.push(told);
  }
  return blocks.filter(({ height, events: [first] }) => height >= fromHeight && first.block.totalEvents > 1);
}

class Caller {
  constructor(address) {
    this.client = sdk.getInsecureHubRpcClient(address).$;
  }

  /** Resolves to the reply, or to `{ failure }`. */
  call(name, request) {
    const { requestSerialize, requestDeserialize } = sdk.HubServiceService[name];
    const whole = requestDeserialize(requestSerialize({ ...requestDeserialize(Buffer.alloc(0)), ...request }));
    return new Promise((resolve) =>
      this.client[name](whole, (error, reply) => resolve(error ? { failure: failure(error) } : reply)),
    );
  }

  async pages(name, request) {
    const pages = [];
    for (let pageToken = Buffer.alloc(0); pages.length === 0 || pageToken?.length; ) {
      const { nextPageToken, ...page } = await this.call(name, { ...request, ...(pages.length > 0 && { pageToken }) });
      pages.push({ ...plain(page), hasToken: !!nextPageToken?.length });
      pageToken = nextPageToken;
    }
    return pages;
  }

  /** Returns a function that gives the events before a height, once the stream has reached it. */
  subscribe(request) {
    const stream = this.client.subscribe(sdk.SubscribeRequest.create(request));
    const events = [];
    let check = () => {};
    stream.on("data", (event) => events.push(event) && check());
    const failed = new Promise((resolve) => stream.on("error", (error) => resolve({ failure: failure(error) })));
    const opened = new Promise((resolve) => stream.on("metadata", resolve));
    async function before(height) {
      const reached = new Promise((resolve) => {
        check = () =>
          events.some((event) => heightOf(event) >= height) &&
          resolve(
            events.slice(
              0,
              events.findIndex((event) => heightOf(event) >= height),
            ),
          );
        check();
      });
      return Promise.race([reached, failed]).finally(() => stream.cancel());
    }
    return { opened, failed, before };
  }

  async heights() {
    const { shardInfos } = await this.call("getInfo", {});
    return Object.fromEntries(shardInfos.map(({ shardId, maxHeight }) => [shardId, maxHeight]));
  }
}

/** Returns the node's answer to a submission. */
async function give(caller, node, { chainEvent, fname, message, bulk }) {
  if (chainEvent) return void (await node.addChainEvent(fromHex(sdk.OnChainEvent, chainEvent)));
  if (fname) return void (await node.transferFname(fromHex(sdk.UserNameProof, fname)));
  if (message) return plain(await caller.call("submitMessage", fromHex(sdk.Message, message)));
  const { messages } = await caller.call("submitBulkMessages", {
    messages: bulk.map((each) => fromHex(sdk.Message, each)),
  });
  // The order of the shards in the reply changes from call to call.
  const hashOf = (result) => hex((result.message ?? result.messageError).hash);
  return plain(messages.toSorted((a, b) => hashOf(a).localeCompare(hashOf(b))));
}

async function askAbout(caller, fid, apps) {
  const answers = {};
  for (const list of LISTS) answers[list] = await caller.pages(list, { fid, pageSize: 2 });
  for (const eventType of [1, 3, 4, 5])
    answers[`getOnChainEvents ${eventType}`] = await caller.pages("getOnChainEvents", { fid, eventType });
  answers.getUserNameProofsByFid = plain(await caller.call("getUserNameProofsByFid", { fid }));
  answers.getSignersByFid = await caller.pages("getSignersByFid", { fid, requesterFids: apps });
  // These are the stores whose counts a mirror compares with the lists.
  const { limits } = await caller.call("getCurrentStorageLimitsByFid", { fid });
  answers.getCurrentStorageLimitsByFid = limits
    .filter(({ storeType }) => storeType <= 5)
    .map(({ storeType, used, limit }) => ({ storeType, used, limit }));
  return answers;
}

async function messagesFromShardZero(caller, shardId, height) {
  const request = { shardId, startBlockNumber: height, stopBlockNumber: height + 1 };
  const { shardChunks } = await caller.call("getShardChunks", request);
  const passedOn = shardChunks.flatMap((chunk) => chunk.transactions).flatMap((each) => each.systemMessages);
  return plain(passedOn.flatMap(({ blockEvent }) => blockEvent?.data.mergeMessageEventBody?.message ?? []));
}

async function askForEvents(caller, shardIndex, live, from, to) {
  const [startId, stopId] = [from * IDS_PER_BLOCK, to * IDS_PER_BLOCK];
  const streamed = blocksOf(await live.before(to), from);
  const replay = caller.subscribe({ shardIndex, eventTypes: MIRRORED_EVENT_TYPES, fromId: startId });
  const listed = [];
  let page = { events: [] };
  do {
    page = await caller.call("getEvents", {
      shardIndex,
      startId: (listed.at(-1)?.id ?? startId - 1) + 1,
      stopId,
      pageSize: 50,
    });
    listed.push(...page.events);
  } while (page.events.length > 0);
  const withIds = streamed.map((block) => ({
    ...block,
    events: block.events.filter(({ sequence }) => sequence !== "no id"),
  }));
  const unlessSame = (blocks) => (isDeepStrictEqual(blocks, withIds) ? "as live, but for events with no id" : blocks);
  const confirmed = listed.filter(({ type }) => type === BLOCK_CONFIRMED);
  const short = streamed.filter((block, index) => block.events.length > withIds[index].events.length);
  return {
    live: streamed.map(({ events }) => events),
    replayed: unlessSame(blocksOf(await replay.before(to), from)),
    getEvents: unlessSame(blocksOf(listed, from)),
    getShardChunks: await Promise.all(short.map(({ height }) => messagesFromShardZero(caller, shardIndex, height))),
    everyBlockIsConfirmedFirst: confirmed.length === to - from && confirmed.every(({ id }) => id % IDS_PER_BLOCK === 0),
    tokenAfterLastPage: Buffer.from(page.nextPageToken).toString(),
  };
}

/**
 * @param node Has `addChainEvent` and `transferFname`, and `commit`, which resolves once an input is in a block on every shard.
 * It may have `prepare`, which is awaited before each input.
 */
export async function converse(address, node, inputs, fids) {
  const caller = new Caller(address);
  const streams = SHARDS.map((shardIndex) => caller.subscribe({ shardIndex, eventTypes: MIRRORED_EVENT_TYPES }));
  await Promise.all(streams.map(({ opened }) => opened));
  await node.commit({});
  const from = await caller.heights();
  const answers = { submissions: {} };
  for (const [index, input] of inputs.entries()) {
    await node.prepare?.(input);
    const reply = await give(caller, node, input);
    await node.commit(input);
    if (reply) answers.submissions[`${index}: ${input.what}`] = reply;
  }
  await node.commit({});
  const to = await caller.heights();

  const { numShards, shardInfos } = await caller.call("getInfo", {});
  const shards = shardInfos.map(({ shardId, maxHeight, blockDelay }) => ({
    shardId,
    hasBlocks: maxHeight > 0,
    isCurrent: blockDelay < 10,
  }));
  answers.getInfo = { numShards, shards: shards.sort((a, b) => a.shardId - b.shardId) };
  for (const [index, shardId] of SHARDS.entries()) {
    answers[`getFids of shard ${shardId}`] = await caller.pages("getFids", { shardId, pageSize: 1 });
    answers[`events of shard ${shardId}`] = await askForEvents(
      caller,
      shardId,
      streams[index],
      from[shardId] + 1,
      to[shardId],
    );
  }
  for (const fid of [...fids, 99]) answers[`fid ${fid}`] = await askAbout(caller, fid, fids);
  answers["getOnChainEvents of fid 0"] = await caller.pages("getOnChainEvents", { fid: 0, eventType: 2 });
  for (const name of ["first", "third", "nobody", "ada.eth", "nobody.eth"])
    answers[`getUsernameProof ${name}`] = plain(await caller.call("getUsernameProof", { name: Buffer.from(name) }));
  const valid = fromHex(sdk.Message, inputs.find(({ message }) => message).message);
  answers.validateMessage = {
    valid: plain(await caller.call("validateMessage", valid)),
    forged: plain(await caller.call("validateMessage", { ...valid, signature: Buffer.alloc(64, 1) })),
  };
  answers["a submission that is no protobuf"] = await new Promise((resolve) =>
    caller.client.makeUnaryRequest("/HubService/SubmitMessage", Buffer.from, Buffer.from, [255, 255], (error) =>
      resolve(failure(error)),
    ),
  );
  answers["a shard that does not exist"] = {
    getFids: await caller.call("getFids", { shardId: 3 }),
    getEvents: await caller.call("getEvents", { shardIndex: 3 }),
    subscribe: await caller.subscribe({ shardIndex: 3 }).failed,
  };
  caller.client.close();
  return JSON.parse(JSON.stringify(answers));
}
