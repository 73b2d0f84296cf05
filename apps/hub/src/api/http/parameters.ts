// The types of query parameter. Each type has a zod schema for parsing, and a JSON Schema for OpenAPI.
import { booleanIn, hexDigitsIn, wholeNumberIn } from "@lyman/common/values";
import { enumValuesOf, invalid } from "@lyman/protocol";
import type { Json } from "@lyman/protocol/json";
import { parse, schemaFrom } from "@lyman/server/parse";
import { base58 } from "@scure/base";
import * as z from "zod/mini";

export interface Parameter<T> {
  schema: z.ZodMiniType<T>;
  /** Completes "… must be", in errors and in the OpenAPI document. */
  expected: string;
  jsonSchema: Json;
  isRequired?: true;
  /** Other accepted names for the parameter. */
  aliases?: string[];
}

/** Keyed by each parameter's documented name. */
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
function normalize(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

/** @param read Parses the parameter's text, or returns undefined to reject the text. */
function parameter<T>(
  expected: string,
  read: (text: string) => T | undefined,
  jsonSchema: Json = { type: "string" },
): Parameter<T> {
  const schema = schemaFrom(`must be ${expected}`, (input) => (typeof input === "string" ? read(input) : undefined));
  return { schema, expected, jsonSchema };
}

export const integer = parameter("a whole number", (value) => (value.length <= 16 ? wholeNumberIn(value) : undefined), {
  type: "integer",
  minimum: 0,
});
export const fid = required(integer);
export const boolean = parameter("true, false, 1 or 0", booleanIn, { type: "boolean" });
export const text = parameter("text", String);

export const url = parameter("a URL", (value) => {
  // Hubble decodes a URL twice, so some clients encode it twice. The colon after the scheme then arrives as %3A.
  try {
    return /^[a-z][a-z\d.-]*%3a[^:]*$/i.test(value) ? decodeURIComponent(value) : value;
  } catch {
    return value;
  }
});

function bytesIn(value: string): Buffer | undefined {
  const digits = hexDigitsIn(value, 1, Number.POSITIVE_INFINITY);
  return digits === undefined ? undefined : Buffer.from(digits, "hex");
}

export const hex = parameter("hex, with or without 0x", bytesIn);

export const address = parameter("an address, in hex or base58", (value) => {
  // A Solana address is 32 to 44 characters of base58, and never looks like 20 or 32 bytes of hex.
  const bytes = bytesIn(value);
  if (bytes?.length === 20 || bytes?.length === 32) return bytes;
  return /^[1-9A-HJ-NP-Za-km-z]{32,44}$/.test(value) ? Buffer.from(base58.decode(value)) : bytes;
});

export const pageToken = parameter("the nextPageToken of an earlier page", (value) =>
  // Clients often leave a token's + unescaped, and it arrives as a space.
  /^[\w+/ -]+={0,2}$/.test(value) ? Buffer.from(value.replaceAll(" ", "+"), "base64") : undefined,
);

/** Accepts a protobuf enum value's number, full name, or name without the prefix: 1, REACTION_TYPE_LIKE or Like. */
export function enumeration(typeName: string, formerNames: Record<string, number> = {}): Parameter<number> {
  const values = enumValuesOf(typeName);
  const numbers = new Map<string, number>();
  for (const [number, name] of [...values, ...Object.entries(formerNames).map(([old, n]) => [n, old] as const)]) {
    for (const form of [String(number), name, name.replace(/^.*?TYPE_|^USER_DATA_/, "")])
      numbers.set(normalize(form), number);
  }
  const names = [...values.values()];
  const expected = `one of ${names.join(", ")}, or its number`;
  return parameter(expected, (value) => numbers.get(normalize(value)), { type: "string", enum: names });
}

/** Accepts only these exact words. */
export function oneOf<T>(values: Readonly<Record<string, T>>): Parameter<T> {
  const [byWord, words] = [new Map(Object.entries(values)), Object.keys(values)];
  return parameter(`one of ${words.join(", ")}`, (word) => byWord.get(word), { type: "string", enum: words });
}

/** A list that is sent by giving the parameter once for each item. */
export function repeated<T>({ schema, expected, jsonSchema }: Parameter<T>): Parameter<T[]> {
  const items = z.array(schema);
  return {
    schema: schemaFrom(`must be ${expected}`, (input) => items.safeParse([input].flat()).data),
    expected,
    jsonSchema: { type: "array", items: jsonSchema },
  };
}

export function listOf<T>({ schema, expected }: Parameter<T>): Parameter<T[]> {
  const items = z.array(schema);
  return parameter(
    `a list with commas, each ${expected}`,
    (value) => items.safeParse(value.split(",").map((part) => part.trim())).data,
  );
}

function toHubError({ path, message, input }: z.core.$ZodIssue): Error {
  const problem = Array.isArray(input) ? "is given twice, with different values" : message;
  return invalid(`the parameter ${path.join(".")} ${input === undefined ? "is missing" : problem}`);
}

/** Built on a route's first request, to keep the hub's start fast. */
const querySchemas = new WeakMap<Parameters, z.ZodMiniType>();

function schemaOf(parameters: Parameters): z.ZodMiniType {
  let query = querySchemas.get(parameters);
  if (query) return query;
  const shape = Object.entries(parameters).map(([name, { schema, isRequired }]) => [
    name,
    isRequired ? schema : z.optional(schema),
  ]);
  query = z.object(Object.fromEntries(shape));
  querySchemas.set(parameters, query);
  return query;
}

/** Throws a HubError that names the first invalid parameter. Empty and unknown parameters are ignored. */
export function parseQuery<P extends Parameters>(
  parameters: P,
  query: URLSearchParams,
  normalizeName = normalize,
): ValuesOf<P> {
  const given = [...query]
    .filter(([, value]) => value !== "")
    .map(([name, value]) => [normalizeName(name), value] as const);
  const input: Record<string, unknown> = {};
  for (const [name, { aliases = [] }] of Object.entries(parameters)) {
    const names = [name, ...aliases].map(normalizeName);
    const values = [...new Set(given.filter(([key]) => names.includes(key)).map(([, value]) => value))];
    // Different values are passed on as an array, which only a repeated parameter accepts.
    input[name] = values.length > 1 ? values : values[0];
  }
  return parse(schemaOf(parameters), input, toHubError) as ValuesOf<P>;
}
