// Redirects the connections that the interceptor cannot see: gRPC, WebSockets, an app's own undici, and followed redirects.
import { Socket } from "node:net";
import tls from "node:tls";
import type { Addresses } from "./addresses.ts";
import { addressOf } from "./forward.ts";
import { type Gateway, startGateway } from "./gateway.ts";
import { isRoutedByPath, serviceAt } from "./hosts.ts";
import { hostBehind } from "./names.ts";
import { patch, UNTOUCHED, type Undo } from "./patch.ts";
import { notServed, refusal } from "./refusal.ts";

type Target = { host: string; port: number };

/** Reads the arguments of `connect`, which are options, or a port and a host with options after them. */
function readArguments(given: unknown[]): { options: tls.ConnectionOptions; callback?: () => void } {
  // `net.connect` passes them on as one array.
  const args: unknown[] = Array.isArray(given[0]) ? given[0] : given;
  const [port, host] = args;
  const place = typeof port === "object" ? {} : { port, host: typeof host === "string" ? host : undefined };
  const options = { ...place, ...args.find((arg): arg is object => typeof arg === "object") } as tls.ConnectionOptions;
  return { options, callback: args.find((arg): arg is () => void => typeof arg === "function") };
}

/** The local services have no certificate, so a plain socket tells its client that the handshake is done. */
function poseAsSecure(socket: Socket, { ALPNProtocols, servername }: tls.ConnectionOptions): Socket {
  const offered: unknown[] = Array.isArray(ALPNProtocols) ? ALPNProtocols : [];
  const alpnProtocol = offered.includes("http/1.1") ? "http/1.1" : (offered[0] ?? false);
  Object.assign(socket, {
    ...{ encrypted: true, authorized: true, authorizationError: null, alpnProtocol, servername },
    getPeerCertificate: () => ({}),
    getCertificate: () => null,
    getCipher: () => ({}),
    getProtocol: () => null,
    getSession: () => undefined,
    isSessionReused: () => false,
    disableRenegotiation: () => {},
  });
  const announce = (): boolean => socket.emit("secureConnect");
  if (socket.connecting) socket.once("connect", announce);
  else process.nextTick(announce);
  return socket;
}

export function redirectSockets(addresses: () => Addresses): { undos: Undo[]; gatewaySocket(): Socket } {
  const redirected = new Set<Socket>();
  const { connect } = Socket.prototype;
  let gateway: Promise<Gateway> | undefined;

  async function gatewayTarget(): Promise<Target> {
    gateway ??= startGateway(addresses);
    return { host: "127.0.0.1", port: (await gateway).port };
  }

  async function targetFor(host: string, port: number, socket: Socket): Promise<Target> {
    const service = serviceAt(host, port);
    if (!service && !isRoutedByPath(host)) throw notServed(`${host}:${port}`);
    if (socket instanceof tls.TLSSocket) throw refusal(`a TLSSocket for ${host} cannot be redirected: use tls.connect`);
    if (service !== "hubGrpc") return gatewayTarget();
    const hub = new URL(`http://${addressOf(addresses(), service)}`);
    return { host: hub.hostname, port: Number(hub.port) };
  }

  function connectLater(socket: Socket, target: Promise<Target>): Socket {
    redirected.add(socket.once("close", () => redirected.delete(socket)));
    target
      .then((found) => socket.destroyed || Reflect.apply(connect, socket, [found]))
      // A client may add its error listener a few promises later, as it could with a real connection.
      .catch((error) => setImmediate(() => socket.destroy(error)));
    // Until then the socket waits for a look-up that never ends, and so behaves as any that is still connecting.
    return Reflect.apply(connect, socket, [{ host: "localhost", port: 0, lookup: () => {} }]);
  }

  function connectPlain(args: unknown[], socket: Socket): unknown {
    const { options, callback } = readArguments(args);
    const host = !options.path && hostBehind(options.host);
    if (!host) return UNTOUCHED;
    if (callback) socket.once("connect", callback);
    return connectLater(socket, targetFor(host, Number(options.port), socket));
  }

  function connectSecure(args: unknown[]): unknown {
    const { options, callback } = readArguments(args);
    const given = options.socket as Socket | undefined;
    const host = !options.path && (hostBehind(options.host) ?? hostBehind(options.servername));
    if (!host && !(given && redirected.has(given))) return UNTOUCHED;
    const socket = given ?? new Socket();
    if (callback) socket.once("secureConnect", callback);
    if (options.timeout) socket.setTimeout(options.timeout);
    if (!given) connectLater(socket, targetFor(String(host), Number(options.port), socket));
    if (redirected.has(socket)) return poseAsSecure(socket, options);
    return socket.destroy(refusal(`a tunnel to ${host} cannot be redirected: connect without the proxy`));
  }

  return {
    gatewaySocket: () => connectLater(new Socket(), gatewayTarget()),
    undos: [
      patch(Socket.prototype, "connect", connectPlain),
      patch(tls, "connect", connectSecure),
      () => {
        // A pool would otherwise go on using these.
        for (const socket of redirected) socket.destroy();
        void gateway?.then(({ close }) => close());
      },
    ],
  };
}
