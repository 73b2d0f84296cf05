import { SetupError } from "@lyman/common";
import { type Command, InvalidArgumentError } from "commander";
import { givenFlags } from "./flags.ts";
import {
  flagOf,
  type Given,
  type GivenValue,
  type Schema,
  type Setting,
  type Table,
  type ValuesOf,
  variableOf,
} from "./setting.ts";
import { givenVariables } from "./variables.ts";

export interface Loaded<Values> {
  settings: Values;
  /** The flag, variable or file key that set each value. Defaults have no entry. */
  origins: Partial<Record<keyof Values, string>>;
  /** A warning for each given setting that has no effect. */
  notices: string[];
}

function parseValue({ kind }: Setting, { text, entries, origin }: GivenValue): unknown {
  try {
    return entries && kind.parseEntries ? kind.parseEntries(entries) : kind.parse(text);
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    // Text like user:password or https://… may be a secret given to the wrong setting, so the error leaves it out.
    const isShown = !kind.isSecret && !/\w:[^\d:]/.test(text);
    const problem = isShown ? `cannot be ${JSON.stringify(text.slice(0, 100))}` : "is not valid";
    throw new SetupError(`${origin} ${problem}. ${error.message}`);
  }
}

function keepFirstAlternative(alternatives: readonly string[], sources: readonly Given[]): void {
  const first = sources.findIndex(({ values }) => alternatives.some((key) => values.has(key)));
  for (const { values } of sources.slice(first + 1)) for (const key of alternatives) values.delete(key);
}

/** Flags override variables, which override the file, which overrides the defaults. */
export async function loadFrom<T extends Table, K extends keyof T & string = keyof T & string>(
  schema: Schema<T>,
  command: Command,
  keys: readonly K[] = Object.keys(schema.settings) as K[],
  env = process.env,
): Promise<Loaded<Pick<ValuesOf<T>, K>>> {
  const sources = [givenFlags(command), givenVariables(schema, env)];
  const find = (key: string): GivenValue | undefined => sources.map(({ values }) => values.get(key)).find(Boolean);
  const file = find("config");
  const path = file && (parseValue(schema.settings.config as Setting, file) as string);
  if (path) sources.push(await (await import("./file.ts")).givenInFile(schema, path));
  for (const alternatives of schema.alternatives ?? []) keepFirstAlternative(alternatives, sources);

  const settings: Partial<Record<K, unknown>> = {};
  const origins: Partial<Record<K, string>> = {};
  for (const key of keys) {
    const [given, setting] = [find(key), schema.settings[key] as Setting];
    settings[key] = given ? parseValue(setting, given) : setting.default;
    if (given) origins[key] = given.origin;
  }
  return { settings: settings as ValuesOf<T>, origins, notices: sources.flatMap(({ notices }) => notices) };
}

export function required<Value>(value: Value | undefined, schema: Schema, key: string): Value {
  if (value !== undefined) return value;
  throw new SetupError(`give ${flagOf(key)}, or set ${variableOf(schema, key)}`);
}
