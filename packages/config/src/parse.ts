// Parsers for the values of flags. Commander puts the flag's name in front of what they throw.
import { isIP } from "node:net";
import { nearest } from "@lyman/common/nearest";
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

export function choice<Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const chosen = choices.find((each) => each === text.toLowerCase());
  if (chosen) return chosen;
  throw new InvalidArgumentError(`Give one of ${choices.join(", ")}; the nearest is ${nearest(text, choices).name}.`);
}

const NETWORKS = ["mainnet", "testnet", "devnet"];

export function network(text: string): number {
  if (/^[123]$/.test(text)) return Number(text);
  if (/^[a-z]/i.test(text)) return NETWORKS.indexOf(choice(text, NETWORKS)) + 1;
  throw new InvalidArgumentError("Give 1 (mainnet), 2 (testnet) or 3 (devnet).");
}

export function path(text: string): string {
  if (text.trim() === "") throw new InvalidArgumentError("Give a path.");
  return text;
}

export function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

export function hostAndPort(text: string): string {
  const digits = /^(?:[\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(text)?.[1];
  if (digits && Number(digits) <= 65_535) return text;
  throw new InvalidArgumentError("Give a host and a port, such as 127.0.0.1:2283.");
}

/** -1 means none. */
export function limit(text: string): number {
  if (text === "-1") return Number.POSITIVE_INFINITY;
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number of 1 or more, or -1 for no limit.");
}

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** In milliseconds. */
export function duration(text: string): number {
  const [, count, unit = ""] = /^([1-9]\d{0,5})([smhd])$/.exec(text) ?? [];
  if (!count) throw new InvalidArgumentError("Give a number and a unit, such as 90s, 30m, 12h or 3d.");
  return Number(count) * (UNIT_MS[unit] ?? 0);
}

export function showDuration(ms: number): string {
  const [unit, unitMs] = Object.entries(UNIT_MS).findLast(([, size]) => ms % size === 0) ?? ["s", 1000];
  return `${ms / unitMs}${unit}`;
}

/** Browsers send an origin in one exact form, so that is what must be compared. */
export function origins(text: string): readonly string[] {
  return list(text).map((entry) => {
    const origin = URL.canParse(entry) ? new URL(entry).origin : "null";
    if (entry === "*" || origin !== "null") return entry === "*" ? entry : origin;
    throw new InvalidArgumentError("Give * or origins such as https://app.example.");
  });
}
