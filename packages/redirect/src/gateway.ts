// A server in the app's own process that reads HTTP from redirected sockets, since a host's service can depend on the path.
import { once } from "node:events";
import { type ClientRequest, createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { type AddressInfo, connect } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import type { Addresses } from "./addresses.ts";
import { localRequest, responseTo } from "./forward.ts";
import { isPublicUrl } from "./hosts.ts";
import { parseUrl } from "./parse-url.ts";
import { notServed } from "./refusal.ts";

export interface Gateway {
  port: number;
  close(): void;
}

function join(client: Duplex, service: Duplex, head: Buffer): void {
  service.write(head);
  pipeline(client, service, client, () => {});
}

const refuse = (socket: Duplex, { message }: Error): void =>
  void socket.end(`HTTP/1.1 501 Not Implemented\r\ncontent-length: ${Buffer.byteLength(message)}\r\n\r\n${message}`);

/** Whoever else connects here can reach only the local network, which is on loopback as well. */
function publicUrl(authority = "", path = ""): URL {
  const url = parseUrl(`http://${authority}${path}`);
  if (isPublicUrl(url)) return url;
  throw notServed(`the host "${authority}"`);
}

export async function startGateway(addresses: () => Addresses): Promise<Gateway> {
  const send = ({ method = "GET", url, headers }: IncomingMessage): ClientRequest =>
    localRequest(addresses(), { method, url: publicUrl(headers.host, url), headers });

  async function relay(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const outgoing = request.pipe(send(request));
    response.on("close", () => outgoing.destroy());
    const incoming = await responseTo(outgoing);
    pipeline(incoming, response.writeHead(Number(incoming.statusCode), incoming.rawHeaders), () => {});
  }

  async function upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const outgoing = send(request).end();
    outgoing.on("upgrade", ({ headers }, service, serviceHead) => {
      const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
      socket.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join("")}\r\n`);
      socket.write(serviceHead);
      join(socket, service.unref(), head);
    });
    (await responseTo(outgoing)).destroy();
    throw notServed(`WebSockets at ${request.headers.host}`);
  }

  async function tunnel(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const { hostname, port } = publicUrl(request.url);
    // This connection is redirected in its turn.
    const service = connect(Number(port) || 80, hostname).unref();
    await once(service, "connect");
    socket.write("HTTP/1.1 200 Connection Established\r\n\r\n");
    join(socket, service, head);
  }

  const server = createServer((request, response) =>
    relay(request, response).catch(({ message }) =>
      response.writeHead(501, { "content-type": "application/json" }).end(JSON.stringify({ message })),
    ),
  );
  for (const [event, handle] of Object.entries({ upgrade, connect: tunnel })) {
    server.on(event, (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      socket.on("error", () => socket.destroy());
      handle(request, socket, head).catch((error) => refuse(socket, error));
    });
  }
  // Only the app's own end of a connection may keep its process alive.
  server.unref().on("connection", (socket) => socket.unref());
  // Without `exclusive`, the workers of a cluster would share one port.
  await once(server.listen({ host: "127.0.0.1", port: 0, exclusive: true }), "listening");
  return { port: (server.address() as AddressInfo).port, close: () => void server.close() };
}
