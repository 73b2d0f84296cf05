// JSON over kept-alive HTTP. The client shares the cores, and with fetch it would be the slower side.
import assert from "node:assert/strict";
import { Agent, request } from "node:http";

export function connectJson(url, headers = {}) {
  const agent = new Agent({ keepAlive: true });
  const { hostname: host, port } = new URL(url);
  async function call(method, path, body?) {
    const [status, text] = await new Promise((resolve, reject) => {
      const sent = body && JSON.stringify(body);
      const ofBody = sent && { "content-type": "application/json", "content-length": Buffer.byteLength(sent) };
      request({ host, port, path, method, agent, headers: { ...headers, ...ofBody } }, (response) => {
        let received = "";
        response.setEncoding("utf8").on("data", (chunk) => (received += chunk));
        response.on("end", () => resolve([response.statusCode, received]));
      })
        .on("error", reject)
        .end(sent);
    });
    assert.equal(status, 200, text);
    return JSON.parse(text);
  }
  return { call, close: () => agent.destroy() };
}
