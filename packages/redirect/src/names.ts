// Answers DNS look-ups of public hosts. gRPC resolves a name itself, and then connects to the address.
import dns from "node:dns";
import { publicHost } from "./hosts.ts";
import { patch, UNTOUCHED, type Undo } from "./patch.ts";

/** Each public host gets an address that starts so. It is on loopback, so it is harmless if another program gets it. */
const PREFIX = "127.70.67.";
const MAX_HOSTS = 254;
const hosts: string[] = [];

/** Returns the public host that a name or one of our addresses stands for. */
export function hostBehind(name: unknown): string | undefined {
  if (typeof name === "string" && name.startsWith(PREFIX)) return hosts[Number(name.slice(PREFIX.length)) - 1];
  return publicHost(name);
}

const noRecord = (host: string): Error =>
  Object.assign(new Error(`lyman: ${host} is redirected to the local network, and has no DNS records`), {
    code: dns.NODATA,
    hostname: host,
  });

async function lookUp(host: string, options: unknown): Promise<dns.LookupAddress | dns.LookupAddress[]> {
  if (!hosts.includes(host)) {
    if (hosts.length === MAX_HOSTS) throw noRecord(host);
    hosts.push(host);
  }
  const found = { address: PREFIX + (hosts.indexOf(host) + 1), family: 4 };
  return (options as dns.LookupOptions | undefined)?.all ? [found] : found;
}

/** Patches a function in either of node:dns's styles. The one with callbacks gives an address and its family apart. */
function answerWith(owner: object, name: string, answer: typeof lookUp): Undo {
  return patch(owner, name, (args) => {
    const host = publicHost(args[0]);
    if (!host) return UNTOUCHED;
    const [answered, callback] = [answer(host, args[1]), args.at(-1)];
    if (typeof callback !== "function") return answered;
    answered.then(
      (found) => process.nextTick(callback, null, ...(Array.isArray(found) ? [found] : [found.address, found.family])),
      (error) => process.nextTick(callback, error),
    );
    return {};
  });
}

export function redirectNames(): Undo[] {
  const queries = Object.keys(dns.promises).filter((name) => name.startsWith("resolve"));
  const resolvers = [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype];
  return [
    ...[dns, dns.promises].map((owner) => answerWith(owner, "lookup", lookUp)),
    ...resolvers.flatMap((owner) =>
      queries.map((name) => answerWith(owner, name, (host) => Promise.reject(noRecord(host)))),
    ),
  ];
}
