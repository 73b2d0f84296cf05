// Posts JSON to a URL that an app or a user has chosen.
import http from "node:http";
import https from "node:https";
import { isIP } from "node:net";
import { messageOf } from "@lyman/common";
import { hostOf, isPrivateAddress, lookUpPublic } from "./private-addresses.ts";

export const TIMEOUT_MS = 10_000;
/** A longer reply is cut off. */
const MAX_REPLY_BYTES = 64 * 1024;
/** Shorter than most servers keep an idle connection, so that a delivery seldom meets one that is closing. */
const AGENT = { keepAlive: true, timeout: 2000 };

export interface Failure {
  reason: string;
  /** Absent if there was no answer. */
  status?: number;
  /** False if no connection was made, so the failure says nothing about this delivery in particular. */
  wasReached: boolean;
}

export class Poster {
  readonly allowsPrivate: boolean;
  readonly #agents = { plain: new http.Agent(AGENT), tls: new https.Agent(AGENT) };

  constructor(allowsPrivate: boolean) {
    this.allowsPrivate = allowsPrivate;
  }

  /** Resolves to the reply if it has a 2xx status. A redirect is a failure, and is not followed. */
  post(target: string, body: string, headers: object = {}, signal?: AbortSignal): Promise<{ text: string } | Failure> {
    const url = new URL(target);
    // Node skips the look-up for an address.
    if (!this.allowsPrivate && isIP(hostOf(url)) && isPrivateAddress(hostOf(url)))
      return Promise.resolve({ reason: `${url.hostname} is a private address`, wasReached: false });
    const isTls = url.protocol === "https:";
    const request = (isTls ? https : http).request(url, {
      method: "POST",
      agent: isTls ? this.#agents.tls : this.#agents.plain,
      lookup: this.allowsPrivate ? undefined : lookUpPublic,
      signal,
      headers: {
        "content-type": "application/json",
        "user-agent": "Lyman",
        ...headers,
      },
    });
    const timer = setTimeout(() => request.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    return new Promise((resolve) => {
      let failure: Failure | undefined = { reason: "no answer", wasReached: true };
      let wasReached = false;
      let hasAnswered = false;
      const chunks: Buffer[] = [];
      request.on("socket", (socket) => {
        wasReached = request.reusedSocket;
        if (!wasReached) socket.once(isTls ? "secureConnect" : "connect", () => (wasReached = true));
      });
      request.on("response", (response) => {
        const { statusCode = 0 } = response;
        hasAnswered = true;
        failure =
          statusCode >= 200 && statusCode < 300
            ? undefined
            : { reason: `HTTP ${statusCode}`, status: statusCode, wasReached };
        let bytes = 0;
        response.on("data", (chunk) => {
          bytes += chunk.length;
          chunks.push(chunk);
          if (bytes > MAX_REPLY_BYTES) response.destroy();
        });
        response.on("error", () => {});
      });
      request.on("error", (error) => {
        // A host with several addresses fails with a code and no message.
        if (!hasAnswered) failure = { reason: messageOf(error) || Object(error).code, wasReached };
      });
      request.on("close", () => {
        clearTimeout(timer);
        resolve(failure ?? { text: Buffer.concat(chunks).toString() });
      });
      request.end(body);
    });
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }
}
