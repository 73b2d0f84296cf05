// Sends one step of a history to a node, and reduces the answer to what two correct nodes must agree on. The recorder
// and the test both use it, so their answers can be compared.
import * as sdk from "@farcaster/hub-nodejs";
import { Client, credentials, Metadata } from "@grpc/grpc-js";

const MAX_PAGES = 200;
/** Snapchain reads these lists from both shards, one after the other, and starts again after the last page. */
const ACROSS_SHARDS = /ByParent|ByMention|ByTarget|ByCast/;
const asIs = (bytes) => bytes;
const fromBase64 = (text) => Buffer.from(text, "base64");
const hexOf = ({ hash }) => Buffer.from(hash).toString("hex");

/** Replaces each value by its type, for a reply whose values are the node's own. */
function shapeOf(value) {
  if (Array.isArray(value)) return value.map(shapeOf);
  if (value === null || typeof value !== "object") return typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, shapeOf(inner)]));
}

/** Keeps what apps branch on: the fields, the status and the code. The sentence is the node's own. */
function reduceError({ error, error_detail: detail, ...rest }) {
  const [, status] = /^status: (\w+)/.exec(detail ?? "") ?? [];
  return { error, status, code: /bad_request\.\w+/.exec(detail ?? "")?.[0], ...rest };
}

export class Node {
  #clients;

  /** `http` is a URL. `grpc` and `admin` are host:port. */
  constructor({ http, grpc, admin = grpc, adminAuthorization, onReply }) {
    this.onReply = onReply;
    this.http = http;
    this.#clients = {
      HubService: new Client(grpc, credentials.createInsecure()),
      AdminService: new Client(admin, credentials.createInsecure()),
    };
    this.adminMetadata = Metadata.fromHttp2Headers(adminAuthorization ? { authorization: adminAuthorization } : {});
  }

  close() {
    for (const client of Object.values(this.#clients)) client.close();
  }

  async ask(step) {
    if (step.admin) return (await this.#call(`/AdminService/${step.admin}`, fromBase64(step.request))).outcome;
    if (step.grpc) return this.#read(sdk.HubServiceService[step.grpc], fromBase64(step.request));
    if (step.http) return step.http.startsWith("events") ? this.#events(step.http) : this.#pages(step.http, step.body);
    const { valid = false } = (await this.fetch("validateMessage", step.message)).json ?? {};
    return { valid, outcome: (await this.#call("/HubService/SubmitMessage", fromBase64(step.message))).outcome };
  }

  async fetch(path, body) {
    const post = {
      method: "POST",
      headers: { "content-type": "application/octet-stream" },
      body: fromBase64(body ?? ""),
    };
    const response = await fetch(`${this.http}/v1/${path}`, body === undefined ? {} : post);
    const isJson = response.headers.get("content-type")?.startsWith("application/json");
    const text = await response.text();
    if (isJson) this.onReply?.(path, response.status, JSON.parse(text));
    return { status: response.status, json: isJson ? JSON.parse(text) : undefined };
  }

  #call(path, request) {
    const service = path.split("/")[1];
    const metadata = service === "AdminService" ? this.adminMetadata : new Metadata();
    return new Promise((resolve) =>
      this.#clients[service].makeUnaryRequest(path, asIs, asIs, request, metadata, (error, reply) =>
        resolve({ reply, outcome: error ? `${error.code} ${error.metadata.get("x-err-code")[0] ?? ""}`.trim() : "ok" }),
      ),
    );
  }

  /** A list is read to its end, and its messages are reduced to their hashes. */
  async #read({ path, requestSerialize, requestDeserialize, responseDeserialize }, request) {
    const hashes = [];
    for (let bytes = request, pages = 0; pages < MAX_PAGES; pages++) {
      const { outcome, reply } = await this.#call(path, bytes);
      if (!reply) return outcome.split(" ")[0];
      const decoded = responseDeserialize(reply);
      if (decoded.hashScheme) return hexOf(decoded);
      if (!decoded.messages)
        return JSON.parse(
          JSON.stringify(decoded, (_, value) => (value?.type === "Buffer" ? hexOf({ hash: value.data }) : value)),
        );
      const fresh = decoded.messages.map(hexOf).filter((hash) => !(ACROSS_SHARDS.test(path) && hashes.includes(hash)));
      hashes.push(...fresh);
      if (fresh.length === 0 || !decoded.nextPageToken?.length)
        return ACROSS_SHARDS.test(path) ? hashes.sort() : hashes;
      bytes = requestSerialize({ ...requestDeserialize(request), pageToken: decoded.nextPageToken });
    }
    throw new Error(`${path} gave over ${MAX_PAGES} pages`);
  }

  /** A list is read to its end, and returned as one page with the type of its last token. */
  async #pages(path, body) {
    const { status, json } = await this.fetch(path, body);
    if (status !== 200) return { status, json: json && reduceError(json) };
    if (path === "info")
      return { status, json: { ...shapeOf(json), shardIds: json.shardInfos.map(({ shardId }) => shardId).sort() } };
    const list = Object.keys(json).find((key) => Array.isArray(json[key]));
    let page = ACROSS_SHARDS.test(path) ? { nextPageToken: "" } : json;
    for (let pages = 0; page.nextPageToken && page[list].length > 0 && pages < MAX_PAGES; pages++) {
      const next = `${path.replace("&pageToken=", "")}&pageToken=${encodeURIComponent(page.nextPageToken)}`;
      page = (await this.fetch(next)).json;
      json[list].push(...page[list]);
    }
    if (list) json.nextPageToken = page.nextPageToken === undefined ? undefined : "a string";
    for (const result of json.messages ?? []) if (result.errCode) result.message = "a string";
    return { status, json };
  }

  /** Reads the shard's log up to its present height. Ids and blocks are the node's own, so only their laws are kept. */
  async #events(path) {
    const { shardInfos } = (await this.fetch("info")).json;
    const events = [];
    const shardId = Number(/shard_index=(\d)/.exec(path)[1]);
    const stop = ((shardInfos.find((shard) => shard.shardId === shardId)?.maxHeight ?? 0) + 1) * 16_384;
    for (let pages = 0; pages < MAX_PAGES; pages++) {
      const { status, json } = await this.fetch(
        `${path}&from_event_id=${(events.at(-1)?.id ?? 0) + 1}&stop_id=${stop}`,
      );
      if (status !== 200) return { status, json: json && reduceError(json) };
      if (json.events.length === 0) break;
      events.push(...json.events);
    }
    const blocks = new Map();
    for (const event of events) blocks.set(event.blockNumber, [...(blocks.get(event.blockNumber) ?? []), event]);
    const isLawful = (block) =>
      block[0].blockConfirmedBody?.totalEvents >= block.length &&
      block[0].id === block[0].blockNumber * 16_384 &&
      block.every(({ id, blockNumber }) => Math.floor(id / 16_384) === blockNumber);
    return {
      blockConfirmed: shapeOf(events[0]),
      areBlocksLawful: [...blocks.values()].every(isLawful),
      events: events.filter((event) => !event.blockConfirmedBody).map(({ id, blockNumber, ...event }) => event),
    };
  }
}
