// Puts recorded questions to a node. The recorder and the tests share it, so that both hubs are asked in the same way.
import { rawGrpc } from "@lyman/testing/raw-grpc";
import * as oldSdk from "hub-nodejs-0.13";

export const fromBase64 = (text) => Buffer.from(text, "base64");
export const toBase64 = (bytes) => Buffer.from(bytes).toString("base64");
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** The codecs of a call, from the SDK of Hubble's time. */
export function codecsOf(rpc) {
  const name = rpc[0].toLowerCase() + rpc.slice(1);
  return oldSdk.HubServiceService[name] ?? oldSdk.AdminServiceService[name];
}

export class Node {
  #callHub;
  #callAdmin;
  #http;
  /** Values of earlier HTTP answers that only this node understands, for `{token}` and `{event}` in later URLs. */
  #carried = {};

  constructor({ grpc, admin, http }, atEnd = undefined) {
    [this.#callHub, this.#callAdmin, this.#http] = [rawGrpc(grpc, atEnd), rawGrpc(admin, atEnd), http];
  }

  /** `outcome` is "ok", or the gRPC status and the errCode. */
  async call(rpc, request) {
    const { path } = codecsOf(rpc);
    const { code, errCode, replies } = await (path.startsWith("/Admin") ? this.#callAdmin : this.#callHub)(
      path,
      request,
    );
    return { outcome: code === 0 ? "ok" : `${code} ${errCode}`, reply: replies[0] };
  }

  async read(rpc, request) {
    const { requestSerialize, responseDeserialize } = codecsOf(rpc);
    const { outcome, reply } = await this.call(rpc, requestSerialize(request));
    if (outcome !== "ok") throw new Error(`${rpc} failed: ${outcome}`);
    return responseDeserialize(reply);
  }

  async rootHash() {
    return (await this.read("GetInfo", { dbStats: false })).rootHash;
  }

  async syncIds() {
    return (await this.read("GetAllSyncIdsByPrefix", { prefix: Buffer.alloc(0) })).syncIds.map(hex);
  }

  /** Submits a scenario's chain event or message. */
  async submit({ event, message }) {
    return (await this.call(event ? "SubmitOnChainEvent" : "SubmitMessage", fromBase64(event ?? message))).outcome;
  }

  /** The hashes of the messages on each page of a scenario's read. */
  async pagesOf({ rpc, request }) {
    const pages = [];
    for (let next = codecsOf(rpc).requestDeserialize(fromBase64(request)); next && pages.length < 1000; ) {
      const { messages, nextPageToken: pageToken } = await this.read(rpc, next);
      pages.push(messages.map(({ hash }) => hex(hash)));
      next = pageToken?.length ? { ...next, pageToken } : undefined;
    }
    return pages;
  }

  /** Asks one of the questions in `questions.ts`. */
  async ask({ rpc, request, route, body, contentType = "application/octet-stream" }) {
    if (rpc) {
      const { outcome, reply } = await this.call(rpc, fromBase64(request));
      return { outcome, ...(reply && { reply: toBase64(reply) }) };
    }
    const [method, path] = route.replace(/\{(\w+)\}/, (_, name) => encodeURIComponent(this.#carried[name])).split(" ");
    const content = body === undefined ? {} : { body: fromBase64(body), headers: { "content-type": contentType } };
    const response = await fetch(`${this.#http}${path}`, { method, ...content });
    const json = await response.json();
    this.#carried = { token: json.nextPageToken, event: json.events?.at(-1)?.id ?? this.#carried.event };
    return { status: response.status, json };
  }
}
