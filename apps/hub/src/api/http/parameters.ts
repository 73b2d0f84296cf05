// Query parameters: how each kind is read, and how OpenAPI describes it.
import { enumValuesOf, invalid } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { base58 } from "@scure/base";

export interface Parameter<T> {
  /** Undefined if the text is not of this kind. */
  parse(text: string): T | undefined;
  /** Completes "… must be". */
  expected: string;
  schema: Json;
  isRequired?: true;
  /** Names beyond the two spellings of its own. */
  aliases?: string[];
}

/** Keyed by the name that the docs give. */
export type Parameters = Record<string, Parameter<unknown>>;

export type ValuesOf<P extends Parameters> = {
  [Name in keyof P]: P[Name] extends Parameter<infer T>
    ? P[Name] extends { isRequired: true }
      ? T
      : T | undefined
    : never;
};

export function required<T>(parameter: Parameter<T>): Parameter<T> & { isRequired: true } {
  return { ...parameter, isRequired: true };
}

export function alsoNamed<P extends Parameter<unknown>>(parameter: P, ...aliases: string[]): P {
  return { ...parameter, aliases };
}

/** Makes page_size, pageSize and PAGE_SIZE the same. */
function spelling(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

export const integer: Parameter<number> = {
  parse: (text) => (/^\d{1,16}$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined),
  expected: "a whole number",
  schema: { type: "integer", minimum: 0 },
};

export const boolean: Parameter<boolean> = {
  parse: (text) => (/^(true|1)$/i.test(text) ? true : /^(false|0)$/i.test(text) ? false : undefined),
  expected: "true, false, 1 or 0",
  schema: { type: "boolean" },
};

export const text: Parameter<string> = { parse: (value) => value, expected: "text", schema: { type: "string" } };

export const url: Parameter<string> = {
  // Hubble decodes a URL twice, so some clients encode it twice. Then even its scheme's colon is still encoded.
  parse(value) {
    try {
      return /^[a-z][a-z\d.-]*%3a[^:]*$/i.test(value) ? decodeURIComponent(value) : value;
    } catch {
      return value;
    }
  },
  expected: "a URL",
  schema: { type: "string" },
};

export const hex: Parameter<Buffer> = {
  parse(value) {
    const digits = /^(?:0x)?((?:[\da-f]{2})+)$/i.exec(value)?.[1];
    return digits === undefined ? undefined : Buffer.from(digits, "hex");
  },
  expected: "hex, with or without 0x",
  schema: { type: "string" },
};

export const address: Parameter<Buffer> = {
  // A Solana address is 32 to 44 characters of base58, and never looks like 20 or 32 bytes of hex.
  parse(value) {
    const bytes = hex.parse(value);
    if (bytes?.length === 20 || bytes?.length === 32) return bytes;
    return /^[1-9A-HJ-NP-Za-km-z]{32,44}$/.test(value) ? Buffer.from(base58.decode(value)) : bytes;
  },
  expected: "an address, in hex or base58",
  schema: { type: "string" },
};

export const pageToken: Parameter<Buffer> = {
  // Clients often leave a token's + unescaped, and it arrives as a space.
  parse: (value) => (/^[\w+/ -]+={0,2}$/.test(value) ? Buffer.from(value.replaceAll(" ", "+"), "base64") : undefined),
  expected: "the nextPageToken of an earlier page",
  schema: { type: "string" },
};

/** Takes a value's number, its full name, or its name less the prefix: 1, REACTION_TYPE_LIKE or Like. */
export function enumeration(typeName: string, formerNames: Record<string, number> = {}): Parameter<number> {
  const values = enumValuesOf(typeName);
  const numbers = new Map<string, number>();
  for (const [number, name] of [...values, ...Object.entries(formerNames).map(([old, n]) => [n, old] as const)]) {
    for (const form of [String(number), name, name.replace(/^.*?TYPE_|^USER_DATA_/, "")])
      numbers.set(spelling(form), number);
  }
  return {
    parse: (value) => numbers.get(spelling(value)),
    expected: `one of ${[...values.values()].join(", ")}, or its number`,
    schema: { type: "string", enum: [...values.values()] },
  };
}

export function listOf<T>(item: Parameter<T>): Parameter<T[]> {
  return {
    parse(value) {
      const items = value.split(",").map((part) => item.parse(part.trim()));
      return items.every((parsed) => parsed !== undefined) ? items : undefined;
    },
    expected: `a list with commas, each ${item.expected}`,
    schema: { type: "string" },
  };
}

/** Throws a refusal that names the parameter. An empty one counts as absent, and an unknown one is passed over. */
export function parseQuery<P extends Parameters>(parameters: P, query: URLSearchParams): ValuesOf<P> {
  const given = [...query].filter(([, value]) => value !== "").map(([name, value]) => [spelling(name), value] as const);
  const values = Object.entries(parameters).map(([name, { parse, expected, isRequired, aliases = [] }]) => {
    const names = [name, ...aliases].map(spelling);
    const [value, other] = new Set(given.filter(([key]) => names.includes(key)).map(([, each]) => each));
    if (other !== undefined) throw invalid(`the parameter ${name} is given twice, with different values`);
    if (value === undefined && isRequired) throw invalid(`the parameter ${name} is missing`);
    const parsed = value === undefined ? undefined : parse(value);
    if (value !== undefined && parsed === undefined) throw invalid(`the parameter ${name} must be ${expected}`);
    return [name, parsed];
  });
  return Object.fromEntries(values);
}
