import { messageOf, SetupError } from "./errors.ts";

export function hostAndPort(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** As a multiaddr. */
export function tcpAddress(ip: string, port: number): string {
  return `/${ip.includes(":") ? "ip6" : "ip4"}/${ip}/tcp/${port}`;
}

export function isLoopback(host: string): boolean {
  return /^(::ffff:)?127\.\d+\.\d+\.\d+$/.test(host) || host === "::1" || host === "localhost";
}

/** "Every interface": good to listen on, useless to dial. */
export function isWildcard(ip: string): boolean {
  return ip === "0.0.0.0" || ip === "::";
}

const LISTEN_FAILURES: readonly [RegExp, string][] = [
  [/EADDRINUSE|already in use/i, "the port is in use"],
  [/EADDRNOTAVAIL/, "this machine has no such address"],
  [/EACCES/, "permission denied"],
];

/** One line for a server that could not take its port, whichever library wrapped the error. */
export function listenError(server: string, ip: string, port: number, cause: unknown): SetupError {
  const text = messageOf(cause);
  const reason = LISTEN_FAILURES.find(([pattern]) => pattern.test(text))?.[1] ?? text.split("\n")[0];
  return new SetupError(`cannot listen on ${hostAndPort(ip, port)} for ${server}: ${reason}`, { cause });
}
