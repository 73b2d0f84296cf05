// The kinds of value that a setting can have. A flag, a variable and a file all give text, and one parser reads it.

import type { FidList } from "@lyman/protocol";
import { isFname } from "@lyman/protocol/fname";
import { InvalidArgumentError } from "commander";
import { fidList } from "./fids/fid-list.ts";
import * as parse from "./parse.ts";

export interface Kind<T> {
  /** As in the help. A switch has none. */
  placeholder?: string;
  parse(text: string): T;
  /** Its values are separated by commas, and a file may give an array. */
  isList?: boolean;
  /** What was given is never repeated, not even when it is wrong. */
  isSecret?: boolean;
  /** The value as a file would have it, less any secret. */
  show?(value: T): unknown;
}

export const HIDDEN = "(hidden)";

export const onOff: Kind<boolean> = {
  parse(text) {
    if (/^(true|yes|on|1)$/i.test(text)) return true;
    if (/^(false|no|off|0)$/i.test(text)) return false;
    throw new InvalidArgumentError("Give true or false.");
  },
};

export const text = (placeholder: string): Kind<string> => ({ placeholder, parse: String });
export const secret = (placeholder: string): Kind<string> => ({
  ...text(placeholder),
  isSecret: true,
  show: () => HIDDEN,
});
export const headerValue = (placeholder: string): Kind<string> => ({
  ...matching(placeholder, /^[ -~]+$/, "ASCII letters, digits and signs"),
  isSecret: true,
  show: () => HIDDEN,
});
export const path = (placeholder: string): Kind<string> => ({ placeholder, parse: parse.path });
export const list = (placeholder: string): Kind<string[]> => ({ placeholder, parse: parse.list, isList: true });
export const number = (placeholder: string, min = 0): Kind<number> => ({ placeholder, parse: parse.wholeNumber(min) });

export const port: Kind<number> = { placeholder: "<port>", parse: parse.port };
export const ip: Kind<string> = { placeholder: "<address>", parse: parse.ipAddress };
export const network: Kind<number> = { placeholder: "<network>", parse: parse.network };
export const duration: Kind<number> = { placeholder: "<time>", parse: parse.duration, show: parse.showDuration };
export const origins: Kind<readonly string[]> = { placeholder: "<origin,...>", parse: parse.origins, isList: true };
export const limit: Kind<number> = {
  placeholder: "<n>",
  parse: parse.limit,
  show: (n) => (Number.isFinite(n) ? n : -1),
};

export function oneOf<const Choice extends string>(placeholder: string, ...choices: Choice[]): Kind<Choice> {
  return { placeholder, parse: (given) => parse.choice(given, choices) };
}

export function matching<T extends string>(placeholder: string, pattern: RegExp, wanted: string): Kind<T> {
  return {
    placeholder,
    parse(given) {
      if (pattern.test(given)) return given as T;
      throw new InvalidArgumentError(`Give ${wanted}.`);
    },
  };
}

export const contract = matching<`0x${string}`>("<address>", /^0x[\da-fA-F]{40}$/, "0x and 40 hex digits");

export const users: Kind<readonly string[]> = {
  placeholder: "<user:password,...>",
  isList: true,
  isSecret: true,
  parse(given) {
    const entries = given.split(",").map((user) => user.trim());
    const malformed = entries.findIndex((user) => !/^[^:]+:./.test(user));
    if (malformed < 0) return entries;
    throw new InvalidArgumentError(`Its entry ${malformed + 1} is not of the form user:password.`);
  },
  show: (entries) => entries.map(() => HIDDEN),
};

/** All but the host of a URL often holds a key. */
export const url: Kind<string> = {
  placeholder: "<url>",
  isSecret: true,
  parse(given) {
    if (URL.canParse(given) && /^https?:\/\/\S+$/i.test(given)) return given;
    throw new InvalidArgumentError("A URL must start with http:// or https://, and have no spaces.");
  },
  show(given) {
    const { origin, href } = new URL(given);
    return href === `${origin}/` ? origin : `${origin}/${HIDDEN}`;
  },
};

export const urls: Kind<string> = {
  placeholder: "<url,...>",
  isList: true,
  isSecret: true,
  parse: (given) =>
    given
      .split(",")
      .map((each) => url.parse(each.trim()))
      .join(","),
  show: (given) => given.split(",").map((each) => url.show?.(each)),
};

export const hubAddress: Kind<string> = { placeholder: "<host:port>", parse: parse.hostAndPort };

export const durationOrNone: Kind<number> = {
  ...duration,
  parse: (given) => (given === "0" ? 0 : parse.duration(given)),
};

export const postgresUrl: Kind<string> = {
  ...secret("<url>"),
  parse(given) {
    if (URL.canParse(given) && /^postgres(ql)?:\/\//.test(given)) return given;
    throw new InvalidArgumentError(
      "Give postgres://user:password@host/database, with any special character percent-encoded.",
    );
  },
};

/** 32 bytes, read as 0x and lower case. */
export const privateKey: Kind<`0x${string}`> = {
  placeholder: "<hex>",
  isSecret: true,
  show: () => HIDDEN,
  parse(given) {
    const digits = /^(?:0x)?([\da-f]{64})$/i.exec(given)?.[1];
    if (digits) return `0x${digits.toLowerCase()}`;
    throw new InvalidArgumentError("Give 64 hex digits, as from openssl rand -hex 32.");
  },
};

export const addressesByFid: Kind<ReadonlyMap<number, `0x${string}`>> = {
  placeholder: "<fid=address,...>",
  isList: true,
  parse: (given) =>
    new Map(
      parse.list(given).map((entry) => {
        const [, fid, address] = /^([1-9]\d{0,8})=(0x[\da-fA-F]{40})$/.exec(entry) ?? [];
        if (fid) return [Number(fid), address as `0x${string}`];
        throw new InvalidArgumentError("Each entry is an fid, = and an address of 0x and 40 hex digits.");
      }),
    ),
};

export const fnames: Kind<string[]> = {
  ...list("<name,...>"),
  parse(given) {
    const names = parse.list(given);
    const wrong = names.find((name) => !isFname(name));
    if (wrong === undefined) return names;
    throw new InvalidArgumentError(`${JSON.stringify(wrong.slice(0, 40))} is not 1 to 16 of a-z, 0-9 and -.`);
  },
};

export const fids: Kind<number[]> = {
  placeholder: "<fid,...>",
  isList: true,
  parse: (given) => parse.list(given).map(parse.wholeNumber(1)),
};

export const fidRanges: Kind<FidList> = { placeholder: "<list>", isList: true, parse: (given) => fidList(given) };

/** Counted from 0 or from 1: n/n is the same as 0/n. */
export const partition: Kind<{ index: number; count: number }> = {
  placeholder: "<i/n>",
  parse(given) {
    const [index = 0, count = 0] = /^(\d{1,4})\/(\d{1,4})$/.exec(given)?.slice(1).map(Number) ?? [];
    if (count > 0 && index <= count) return { index: index % count, count };
    throw new InvalidArgumentError("Give a part and the number of parts, such as 1/4.");
  },
  show: ({ index, count }) => `${index}/${count}`,
};

export const account: Kind<`0x${string}`> = {
  ...contract,
  parse: (given) => contract.parse(given).toLowerCase() as `0x${string}`,
};

export const accounts: Kind<`0x${string}`[]> = {
  placeholder: "<address,...>",
  isList: true,
  parse: (given) => parse.list(given).map(account.parse),
};
