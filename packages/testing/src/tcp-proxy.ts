import { once } from "node:events";
import { connect, createServer } from "node:net";

/** Passes connections on to a loopback port. `freeze` makes those that are open go silent without closing. */
export async function startTcpProxy(port, localAddress?) {
  const sockets = new Set();
  const proxy = {
    /** The port that new connections go to. */
    target: port,
    /** In both directions. */
    bytes: 0,
    freeze() {
      for (const socket of sockets) socket.unpipe().removeAllListeners("close").pause();
    },
    /** While it is cut, open connections are reset and so are new ones. */
    setCut(isCut) {
      proxy.isCut = isCut;
      if (isCut) for (const socket of sockets) socket.destroy();
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  const server = createServer({ noDelay: true }, (near) => {
    if (proxy.isCut) return near.destroy();
    const far = connect({ port: Number(proxy.target), host: "127.0.0.1", localAddress, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on("error", () => {}).on("close", () => to.destroy()));
      from.on("data", ({ length }) => {
        proxy.bytes += length;
      });
      from.pipe(to);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(proxy, { port: server.address().port });
}
