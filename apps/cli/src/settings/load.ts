import { SetupError } from "@lyman/protocol/errors";
import { type Command, InvalidArgumentError } from "commander";
import { givenFlags } from "./flags.ts";
import type { Given } from "./given.ts";
import { type Key, SETTINGS, type Setting, type Settings } from "./schema.ts";
import { givenVariables } from "./variables.ts";

export interface Loaded<K extends Key> {
  settings: Pick<Settings, K>;
  /** Where each came from, unless it is the default. */
  origins: Partial<Record<K, string>>;
  /** One line for each that has no effect. */
  notices: string[];
}

function parseValue(key: Key, { text, origin }: { text: string; origin: string }): unknown {
  const { kind }: Setting = SETTINGS[key];
  try {
    return kind.parse(text);
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    // A URL or a password may have been put in the wrong place.
    const isShown = !kind.isSecret && !/\w:[^\d:]/.test(text);
    const complaint = isShown ? `cannot be ${JSON.stringify(text.slice(0, 100))}` : "is not valid";
    throw new SetupError(`${origin} ${complaint}. ${error.message}`);
  }
}

/** A source that names the hub's identity in either way overrules those after it in both. */
function keepFirstIdentity(sources: readonly Given[]): void {
  const first = sources.findIndex(({ values }) => values.has("id") || values.has("identityB64"));
  for (const { values } of sources.slice(first + 1))
    for (const key of ["id", "identityB64"] as const) values.delete(key);
}

/** A flag overrules a variable, and that the file. */
export async function loadSettings<K extends Key>(
  command: Command,
  keys: readonly K[],
  env = process.env,
): Promise<Loaded<K>> {
  const sources = [givenFlags(command), givenVariables(env)];
  const find = (key: Key): { text: string; origin: string } | undefined =>
    sources.map(({ values }) => values.get(key)).find(Boolean);
  const file = find("config");
  if (file) sources.push(await (await import("./file.ts")).givenInFile(parseValue("config", file) as string));
  keepFirstIdentity(sources);

  const settings: Partial<Record<K, unknown>> = {};
  const origins: Loaded<K>["origins"] = {};
  for (const key of keys) {
    const given = find(key);
    settings[key] = given ? parseValue(key, given) : SETTINGS[key].default;
    if (given) origins[key] = given.origin;
  }
  return { settings: settings as Pick<Settings, K>, origins, notices: sources.flatMap(({ notices }) => notices) };
}
