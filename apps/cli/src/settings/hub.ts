// The hub's settings on the command line.
import { addFlag, addFlags, addFlagsWithoutEffect } from "@lyman/config/flags";
import { type Loaded, loadFrom } from "@lyman/config/load";
import { GROUPS, HUB_SCHEMA, type Key, SETTINGS, type Settings } from "@lyman/hub/schema";
import type { Command } from "commander";
import { SERVICE_SCHEMAS } from "./services.ts";

const SCHEMA = {
  ...HUB_SCHEMA,
  otherPrefixes: [...Object.values(SERVICE_SCHEMAS).map(({ prefix }) => prefix), "LYMAN_DEVNET_"],
};

export function loadSettings<K extends Key>(
  command: Command,
  keys: readonly K[],
  env = process.env,
): Promise<Loaded<Pick<Settings, K>>> {
  return loadFrom(SCHEMA, command, keys, env);
}

/** Adds the flags of some hub settings. `abouts` overrides a flag's help text for this command. */
export function addSettingFlags(
  command: Command,
  keys: readonly Key[],
  abouts: Partial<Record<Key, string>> = {},
): Command {
  for (const key of keys) addFlag(command, key, SETTINGS[key], abouts[key]);
  return command;
}

/** Adds every flag of `lyman start`. */
export function addStartFlags(command: Command): Command {
  // As in Hubble, -h is the HTTP port.
  command.helpOption("--help");
  for (const [heading, settings] of Object.entries(GROUPS)) addFlags(command.optionsGroup(`${heading}:`), settings);
  return addFlagsWithoutEffect(command.optionsGroup("Options:"), HUB_SCHEMA.withoutEffect ?? []);
}
