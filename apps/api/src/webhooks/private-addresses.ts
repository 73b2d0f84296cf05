// An app chooses its webhook's URL, so without a check it could make the service call into the operator's network.
import { type LookupAddress, lookup } from "node:dns";
import type { LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";

const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

class PrivateAddressError extends Error {}

/** True for loopback, private, link-local and other special ranges, and for IPv6 forms that wrap an IPv4 address. */
export function isPrivateAddress(ip: string): boolean {
  const address = ipaddr.parse(ip.replace(/%.*/, ""));
  return address.range() !== "unicast" || (address.kind() === "ipv6" && !address.match(GLOBAL_IPV6));
}

/** The URL's host, without the brackets of an IPv6 address. `URL` has already turned forms such as 0x7f.1 into 127.0.0.1. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, "");

/**
 * Resolves a name or an address, and fails if any result is private. A connection that uses this connects to just the
 * addresses that were checked, so a name cannot pass the check and then resolve to another.
 */
export const lookUpPublic: LookupFunction = (host, options, done) =>
  lookup(host, { ...options, all: true }, (error, addresses: LookupAddress[] = []) => {
    const [first] = addresses;
    if (error || !first) return done(error, []);
    if (addresses.some(({ address }) => isPrivateAddress(address)))
      return done(new PrivateAddressError(`${host} is a private address, or resolves to one`), []);
    return options.all ? done(null, addresses) : done(null, first.address, first.family);
  });

/** A name that does not resolve yet counts as public, since each delivery checks it again. */
export function leadsToPrivateAddress(url: URL): Promise<boolean> {
  return new Promise((resolve) =>
    lookUpPublic(hostOf(url), {}, (error) => resolve(error instanceof PrivateAddressError)),
  );
}
