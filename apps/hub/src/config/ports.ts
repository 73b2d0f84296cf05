import { once } from "node:events";
import { createServer, type Server } from "node:net";
import { listenError } from "@lyman/common";
import type { HubSettings } from "./config.ts";

interface PortFailure {
  reason: string;
  remedy: string;
}

/** Test-binds the configured ports, and holds them all until the end so that conflicts between them show up. */
export async function probePorts(settings: HubSettings): Promise<{ free: string[]; failures: PortFailure[] }> {
  const { ip, httpPort, gossipPort, rpcPort, adminServerHost, adminPort } = settings;
  const wanted = [
    ["HTTP", "-h", ip, httpPort],
    ["Snapchain's HTTP API", "--snapchain-http-port", ip, settings.snapchainHttpPort],
    ["gossip", "-g", ip, settings.upstream ? undefined : gossipPort],
    ["gRPC", "-r", ip, rpcPort],
    ["the admin service", "--admin-port", adminServerHost, adminPort],
  ] as const;
  const [held, free, failures]: [Server[], string[], PortFailure[]] = [[], [], []];
  for (const [name, flag, host, port] of wanted) {
    if (port === undefined) continue;
    const twin = wanted.find((other) => other[2] === host && other[3] === port);
    if (port > 0 && twin && twin[0] !== name) {
      failures.push({
        reason: `${twin[0]} and ${name} both have port ${port}`,
        remedy: `Choose another with ${flag}.`,
      });
      continue;
    }
    const server = createServer((socket) => socket.destroy());
    try {
      await once(server.listen(port, host), "listening");
      held.push(server);
      free.push(`${port || "any"} for ${name}`);
    } catch (error) {
      const isAddressWrong = (error as NodeJS.ErrnoException).code === "EADDRNOTAVAIL";
      const remedy = isAddressWrong
        ? "Listen on 0.0.0.0, and give a public address as --announce-ip."
        : `Choose another with ${flag}, or stop what holds it. For a hub that is running, give its --data-dir.`;
      failures.push({ reason: listenError(name, host, port, error).message, remedy });
    }
  }
  await Promise.all(held.map((server) => once(server.close(), "close")));
  return { free, failures };
}
