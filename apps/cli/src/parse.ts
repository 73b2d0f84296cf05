// Parsers for the values of flags. Commander puts the flag's name in front of what they throw.
import { isIP } from "node:net";
import { InvalidArgumentError } from "commander";

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

export const port = wholeNumber(0, 65_535);

export function ipAddress(text: string): string {
  if (text === "localhost") return "127.0.0.1";
  if (isIP(text)) return text;
  throw new InvalidArgumentError("Give an IP address, such as 127.0.0.1 or 0.0.0.0.");
}

const NETWORKS = ["mainnet", "testnet", "devnet"];

export function network(text: string): number {
  const number = /^[123]$/.test(text) ? Number(text) : NETWORKS.indexOf(text.toLowerCase()) + 1;
  if (number === 0) throw new InvalidArgumentError("Give 1 (mainnet), 2 (testnet) or 3 (devnet).");
  return number;
}

export function path(text: string): string {
  if (text.trim() === "") throw new InvalidArgumentError("Give a path.");
  return text;
}

/** Gathers values given with spaces, with commas, or by repeating the flag. */
export function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter(Boolean)];
}

export function hostAndPort(text: string): string {
  const digits = /^(?:[\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(text)?.[1];
  if (digits && Number(digits) <= 65_535) return text;
  throw new InvalidArgumentError("Give a host and a port, such as 127.0.0.1:2283.");
}
