// Clients that call from an address of their choice.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { createConnection } from "node:net";
import { json } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { joinBytes, uint32 } from "@lyman/common";
import { onTestFinished } from "vitest";

export const PROTOBUF = { "content-type": "application/octet-stream" };
export const basic = (user) => ({ authorization: `Basic ${Buffer.from(user).toString("base64")}` });

/** Unlike fetch, this can choose its source address and its certificates. */
export async function request(url, { body, ...options } = {}) {
  const sending = (url.startsWith("https") ? https : http).request(url, {
    method: body ? "POST" : "GET",
    agent: false,
    ...options,
  });
  onTestFinished(() => void sending.destroy());
  return (await once(sending.end(body), "response"))[0];
}

export const errCodeOf = async (pending) => (await json(await pending)).errCode ?? "ok";

/** gRPC from another loopback address, which grpc-js's client cannot do. A call starts with no message. */
export function grpcFrom(localAddress, address) {
  const [host, port] = address.split(":");
  const session = http2.connect(`http://${address}`, {
    createConnection: () => createConnection({ host, port, localAddress }),
  });
  // Node 20 corrupts its heap if a session is destroyed from within one of its own events.
  onTestFinished(() => setImmediate().then(() => session.destroy()));
  return (method, headers = {}) => {
    const stream = session.request({
      ":method": "POST",
      ":path": `/HubService/${method}`,
      "content-type": "application/grpc",
      ...headers,
    });
    const errCode = new Promise((resolve) => {
      for (const event of ["response", "trailers"])
        stream.on(event, (got) => got["grpc-status"] && resolve(got.errcode ?? "ok"));
    });
    stream.on("error", () => {}).resume();
    const send = (bytes = Buffer.alloc(0)) => stream.end(joinBytes(0, uint32(bytes.length), bytes)) && errCode;
    return { stream, errCode, send };
  };
}
