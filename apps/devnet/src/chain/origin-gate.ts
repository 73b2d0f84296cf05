// Keeps the pages of other origins from the chain. anvil's own setting only omits a header, takes a single origin, and
// leaves WebSockets open. So anvil moves to an address that no page knows, and this gate takes its port.
import { randomInt } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { Shutdown, UnavailableError } from "@lyman/common";
import { isOriginAllowed } from "@lyman/server/access";
import { createApi, serveApi } from "@lyman/server/api";
import { loggerOf } from "../logger.ts";
import { type Anvil, type AnvilOptions, startAnvil } from "./anvil.ts";

/** As in anvil. */
const MAX_BODY_BYTES = 2 * 1024 * 1024;
const INVALID_REQUEST = -32_600;

/** Only Linux has all of 127.0.0.0/8 without set-up. Elsewhere, the port alone is unknown. */
function secretHost(): string | undefined {
  return process.platform === "linux" ? `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}` : undefined;
}

function tunnel({ method, url, rawHeaders }: IncomingMessage, client: Duplex, head: Buffer, target: URL): void {
  const anvil = connect(Number(target.port), target.hostname);
  const headers = rawHeaders.map((part, index) => (index % 2 === 0 ? `${part}: ` : `${part}\r\n`)).join("");
  anvil.write(Buffer.concat([Buffer.from(`${method} ${url} HTTP/1.1\r\n${headers}\r\n`, "latin1"), head]));
  client.pipe(anvil).pipe(client);
  anvil.on("error", () => client.destroy());
  client.on("close", () => anvil.destroy());
}

export function startGatedAnvil(options: AnvilOptions, httpCorsOrigin: readonly string[]): Promise<Anvil> {
  return Shutdown.guard(async (shutdown) => {
    const anvil = await startAnvil({ ...options, host: secretHost(), port: 0, hasNoCors: true });
    shutdown.add(() => anvil.stop());
    const listening = { ip: "127.0.0.1", port: options.port, httpCorsOrigin };
    const gate = await createApi(listening, loggerOf("chain"), ({ message }) => ({
      jsonrpc: "2.0",
      id: null,
      error: { code: INVALID_REQUEST, message },
    }));
    gate.removeAllContentTypeParsers();
    gate.addContentTypeParser("*", { parseAs: "string" }, (_, body, done) => done(null, body));
    gate.post<{ Body: string }>("/", { bodyLimit: MAX_BODY_BYTES }, async ({ body }, reply) => {
      const headers = { "content-type": "application/json" };
      const answer = await fetch(anvil.url, { method: "POST", headers, body }).catch((cause) => {
        throw new UnavailableError("the chain", cause);
      });
      return reply
        .code(answer.status)
        .headers(headers)
        .send(await answer.text());
    });
    gate.server.on("upgrade", (request, socket, head) => {
      socket.on("error", () => {});
      if (isOriginAllowed(request, httpCorsOrigin)) tunnel(request, socket, head, new URL(anvil.url));
      else socket.end("HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n");
    });
    return { url: await serveApi(gate, "the local chain", listening, shutdown), stop: () => shutdown.run() };
  });
}
