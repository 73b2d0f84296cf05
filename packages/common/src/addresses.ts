import { messageOf, SetupError } from "./errors.ts";

export function hostAndPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Formats a TCP address as a libp2p multiaddr. */
export function tcpAddress(ip: string, port: number): string {
  return `/${ip.includes(":") ? "ip6" : "ip4"}/${ip}/tcp/${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(::ffff:)?127\.\d+\.\d+\.\d+$/.test(host) || host === "::1" || host === "localhost";
}

/** For the host of a URL or a request, where an IPv6 address has brackets. Browsers keep names under .localhost on this machine. */
export function isLocalHost(hostname: string): boolean {
  return isLoopback(hostname.replace(/^\[|\]$/g, "")) || hostname.endsWith(".localhost");
}

/** The address that means "every interface": a server can listen on it, but nobody can dial it. */
export function isWildcard(ip: string): boolean {
  return ip === "0.0.0.0" || ip === "::";
}

const LISTEN_FAILURES: readonly [RegExp, string][] = [
  [/EADDRINUSE|already in use/i, "the port is in use"],
  [/EADDRNOTAVAIL/, "this machine has no such address"],
  [/EACCES/, "permission denied"],
];

/** Explains why a server could not bind. Matches the error's text, because a library may have wrapped the error. */
export function listenError(server: string, ip: string, port: number, cause: unknown): SetupError {
  const text = messageOf(cause);
  const reason = LISTEN_FAILURES.find(([pattern]) => pattern.test(text))?.[1] ?? text.split("\n")[0];
  return new SetupError(`cannot listen on ${hostAndPort(ip, port)} for ${server}: ${reason}`, { cause });
}
