// Says which client a request counts against, also behind a proxy.
import { BlockList, isIP, SocketAddress } from "node:net";

export interface Client {
  ip: string;
  /** Whether it calls directly from this machine. It may be a proxy for many clients, so most limits spare it. */
  isLocal: boolean;
}

/** Strips the prefix with which a dual-stack socket reports an IPv4 caller, as in ::ffff:a.b.c.d. */
function plainIp(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/, "");
}

const familyOf = (ip: string): "ipv4" | "ipv6" => (ip.includes(":") ? "ipv6" : "ipv4");

/** Reads one entry of X-Forwarded-For, to which some proxies add the port. Each address gets a single spelling. */
function ipIn(entry: string): string | undefined {
  const address = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(entry)?.slice(1).find(Boolean) ?? entry;
  return isIP(address) ? plainIp(new SocketAddress({ address, family: familyOf(address) }).address) : undefined;
}

export function directClient(remoteAddress = ""): Client {
  const ip = plainIp(remoteAddress);
  return { ip, isLocal: ip === "127.0.0.1" || ip === "::1" };
}

export class TrustedProxies {
  readonly #ranges: BlockList | undefined;

  /** @param ranges Each an address, or a range such as 10.0.0.0/8. */
  constructor(ranges: readonly string[] = []) {
    if (ranges.length === 0) return;
    this.#ranges = new BlockList();
    for (const [address = "", bits] of ranges.map((range) => range.split("/"))) {
      if (bits) this.#ranges.addSubnet(address, Number(bits), familyOf(address));
      else this.#ranges.addAddress(address, familyOf(address));
    }
  }

  has(ip: string): boolean {
    return !!this.#ranges?.check(ip, familyOf(ip));
  }

  /**
   * Each proxy appends the address that called it, and whatever came before is only that caller's word. So the client
   * is the last address that is no trusted proxy. Returns `peer` itself if no trusted proxy names another.
   */
  clientOf(peer: Client, forwardedFor: string | string[] | undefined): Client {
    if (!this.#ranges || forwardedFor === undefined) return peer;
    let client = peer;
    for (const entry of String(forwardedFor).split(",").reverse()) {
      const ip = this.has(client.ip) && ipIn(entry.trim());
      if (!ip) break;
      client = { ip, isLocal: false };
    }
    return client;
  }
}

/** A running total for each address. An address at 0 takes no memory. */
export class CountsByIp {
  readonly #counts = new Map<string, number>();

  of(ip: string): number {
    return this.#counts.get(ip) ?? 0;
  }

  /** Returns the new total. */
  add(ip: string, change: number): number {
    const count = this.of(ip) + change;
    if (count > 0) this.#counts.set(ip, count);
    else this.#counts.delete(ip);
    return count;
  }
}
