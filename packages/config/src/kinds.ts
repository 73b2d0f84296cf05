// The kinds of value that a setting can have. Flags, variables and files all supply text, so each kind has one parser.
import { isIP } from "node:net";
import type { Hex } from "@lyman/common";
import { postgresParameters } from "@lyman/common/postgres-url";
import { booleanIn, hexDigitsIn, joinUrls, originIn, splitUrls } from "@lyman/common/values";
import type { FidList } from "@lyman/protocol";
import { isFname } from "@lyman/protocol/fname";
import { fidList } from "./fids/fid-list.ts";
import * as parse from "./parse.ts";
import { reject } from "./parse.ts";

export interface Kind<T> {
  /** Stands for the value in the help, such as "<port>". An on/off flag has none. */
  placeholder?: string;
  parse(text: string): T;
  /** Whether the value is a comma-separated list. A settings file may give an array instead. */
  isList?: boolean;
  /** Parses an array from a settings file, whose entries may hold commas. Without it, they are joined for `parse`. */
  parseEntries?(entries: string[]): T;
  /** Errors never quote the value, even an invalid one. */
  isSecret?: boolean;
  /** Returns the value as it would be written in a file, with any secret hidden. */
  show?(value: T): unknown;
}

const HIDDEN = "(hidden)";

function hidden<T>(kind: Kind<T>): Kind<T> {
  return { ...kind, isSecret: true, show: () => HIDDEN };
}

function fromEntries<T>(placeholder: string, parseEntries: (entries: string[]) => T, split = parse.list): Kind<T> {
  return { placeholder, isList: true, parseEntries, parse: (given) => parseEntries(split(given)) };
}

function listOf<T>(placeholder: string, parseItem: (text: string) => T): Kind<T[]> {
  return fromEntries(placeholder, (entries) => entries.map((entry) => parseItem(entry)));
}

/** For entries that may hold spaces, or in which an empty one is an error. */
const atCommas = (given: string): string[] => given.split(",").map((entry) => entry.trim());

export function number(placeholder: string, min = 0, max?: number): Kind<number> {
  return { placeholder, parse: parse.wholeNumber(min, max) };
}

export function oneOf<const Choice extends string>(placeholder: string, ...choices: Choice[]): Kind<Choice> {
  return { placeholder, parse: (given) => parse.choice(given, choices) };
}

export function matching<T extends string>(placeholder: string, pattern: RegExp, wanted: string): Kind<T> {
  return { placeholder, parse: (given) => (pattern.test(given) ? (given as T) : reject(`Give ${wanted}.`)) };
}

export const text = (placeholder: string): Kind<string> => ({ placeholder, parse: String });
export const secret = (placeholder: string): Kind<string> => hidden(text(placeholder));
export const headerValue = (placeholder: string): Kind<string> =>
  hidden(matching(placeholder, /^[ -~]+$/, "ASCII letters, digits and signs"));
export const path = (placeholder: string): Kind<string> => ({ placeholder, parse: parse.path });
export const list = (placeholder: string): Kind<string[]> => listOf(placeholder, String);

export const port: Kind<number> = { placeholder: "<port>", parse: parse.port };
export const hubAddress: Kind<string> = { placeholder: "<host:port>", parse: parse.hostAndPort };
export const fids: Kind<number[]> = listOf("<fid,...>", parse.wholeNumber(1));
export const fidRanges: Kind<FidList> = { placeholder: "<list>", isList: true, parse: (given) => fidList(given) };

export const onOff: Kind<boolean> = {
  parse(given) {
    if (/^(yes|on)$/i.test(given)) return true;
    if (/^(no|off)$/i.test(given)) return false;
    return booleanIn(given) ?? reject("Give true or false.");
  },
};

export const ip: Kind<string> = {
  placeholder: "<address>",
  parse(given) {
    if (given === "localhost") return "127.0.0.1";
    return isIP(given) ? given : reject("Give an IP address, such as 127.0.0.1 or 0.0.0.0.");
  },
};

const NETWORKS = ["mainnet", "testnet", "devnet"];

export const network: Kind<number> = {
  placeholder: "<network>",
  parse(given) {
    if (/^[a-z]/i.test(given)) return NETWORKS.indexOf(parse.choice(given, NETWORKS)) + 1;
    return /^[123]$/.test(given) ? Number(given) : reject("Give 1 (mainnet), 2 (testnet) or 3 (devnet).");
  },
};

export const limit: Kind<number> = {
  placeholder: "<n>",
  parse(given) {
    if (given === "-1") return Number.POSITIVE_INFINITY;
    return /^[1-9]\d*$/.test(given) ? Number(given) : reject("Give a whole number of 1 or more, or -1 for no limit.");
  },
  show: (n) => (Number.isFinite(n) ? n : -1),
};

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Parses to milliseconds. */
export const duration: Kind<number> = {
  placeholder: "<time>",
  parse(given) {
    const [, count, unit = ""] = /^([1-9]\d{0,5})([smhd])$/.exec(given) ?? [];
    if (!count) reject("Give a number and a unit, such as 90s, 30m, 12h or 3d.");
    return Number(count) * (UNIT_MS[unit] ?? 0);
  },
  show(ms) {
    const [unit, unitMs] = Object.entries(UNIT_MS).findLast(([, size]) => ms % size === 0) ?? ["s", 1000];
    return `${ms / unitMs}${unit}`;
  },
};

/** A duration that may be shorter than a second. */
export const interval: Kind<number> = {
  placeholder: "<time>",
  parse(given) {
    const ms = /^[1-9]\d{0,5}ms$/.test(given)
      ? Number.parseInt(given, 10)
      : /^\d+[sm]$/.test(given) && duration.parse(given);
    // A hub that has not read the chain for five minutes is not ready.
    return ms && ms >= 50 && ms <= 120_000 ? ms : reject("Give a number and a unit, from 50ms to 2m, such as 10s.");
  },
  show: (ms) => (ms % 1000 === 0 ? duration.show?.(ms) : `${ms}ms`),
};

export const durationOrNone: Kind<number> = {
  ...duration,
  parse: (given) => (given === "0" ? 0 : duration.parse(given)),
};

export const origins: Kind<readonly string[]> = listOf(
  "<origin,...>",
  (entry) => originIn(entry) ?? reject("Give * or origins such as https://app.example."),
);

export const addressRanges: Kind<readonly string[]> = listOf("<address,...>", (entry) => {
  const [, address = "", bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(entry === "localhost" ? "127.0.0.1" : entry) ?? [];
  const family = isIP(address);
  if (family && Number(bits ?? 0) <= (family === 4 ? 32 : 128)) return bits ? `${address}/${bits}` : address;
  return reject("Give addresses or ranges, such as 10.0.0.7, 172.16.0.0/12 or fd00::/8.");
});

function checkUsers(entries: string[]): readonly string[] {
  const malformed = entries.findIndex((user) => !/^[^:]+:./.test(user));
  return malformed < 0 ? entries : reject(`Its entry ${malformed + 1} is not of the form user:password.`);
}

export const users: Kind<readonly string[]> = {
  ...fromEntries("<user:password,...>", checkUsers, atCommas),
  isSecret: true,
  show: (entries) => entries.map(() => HIDDEN),
};

/** Only the origin is shown, because the rest of a URL often holds an API key. */
export const url: Kind<string> = {
  placeholder: "<url>",
  isSecret: true,
  parse(given) {
    const isValid = URL.canParse(given) && /^https?:\/\/\S+$/i.test(given);
    return isValid ? given : reject("A URL must start with http:// or https://, and have no spaces.");
  },
  show(given) {
    const { origin, href } = new URL(given);
    return href === `${origin}/` ? origin : `${origin}/${HIDDEN}`;
  },
};

export const urls: Kind<string> = {
  ...fromEntries("<url,...>", (entries) => joinUrls(entries.map(url.parse)), atCommas),
  isSecret: true,
  show: (given) => splitUrls(given).map((each) => url.show?.(each)),
};

export const postgresUrl: Kind<string> = {
  ...secret("<url>"),
  parse(given) {
    if (postgresParameters(given)) return given;
    return reject("Give postgres://user:password@host/database, with any special character percent-encoded.");
  },
};

export const privateKey: Kind<Hex> = hidden<Hex>({
  placeholder: "<hex>",
  parse: (given) => `0x${hexDigitsIn(given, 32) ?? reject("Give 64 hex digits, as from openssl rand -hex 32.")}`,
});

export const contract = matching<Hex>("<address>", /^0x[\da-fA-F]{40}$/, "0x and 40 hex digits");
export const account: Kind<Hex> = { ...contract, parse: (given) => contract.parse(given).toLowerCase() as Hex };
export const accounts: Kind<Hex[]> = listOf("<address,...>", account.parse);

function addressOfFid(entry: string): [number, Hex] {
  const [, fid, address] = /^([1-9]\d{0,8})=(0x[\da-fA-F]{40})$/.exec(entry) ?? [];
  if (!fid) reject("Each entry is an fid, = and an address of 0x and 40 hex digits.");
  return [Number(fid), address as Hex];
}

export const addressesByFid: Kind<ReadonlyMap<number, Hex>> = fromEntries(
  "<fid=address,...>",
  (entries) => new Map(entries.map(addressOfFid)),
);

export const fnames: Kind<string[]> = listOf("<name,...>", (name) =>
  isFname(name) ? name : reject(`${JSON.stringify(name.slice(0, 40))} is not 1 to 16 of a-z, 0-9 and -.`),
);

/** Parts may be counted from 0 or from 1, so n/n is the same as 0/n. */
export const partition: Kind<{ index: number; count: number }> = {
  placeholder: "<i/n>",
  parse(given) {
    const [index = 0, count = 0] = /^(\d{1,4})\/(\d{1,4})$/.exec(given)?.slice(1).map(Number) ?? [];
    if (count === 0 || index > count) reject("Give a part and the number of parts, such as 1/4.");
    return { index: index % count, count };
  },
  show: ({ index, count }) => `${index}/${count}`,
};
