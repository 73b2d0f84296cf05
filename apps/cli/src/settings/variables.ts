import { SetupError } from "@lyman/protocol/errors";
import { nearest } from "../nearest.ts";
import { type Given, noEffectNotice, nothingGiven } from "./given.ts";
import { ALL_KEYS, flagOf, type Key, SETTINGS, variableOf } from "./schema.ts";
import { WITHOUT_EFFECT } from "./without-effect.ts";

/** A variable further than this from ours may be another program's: Kubernetes sets LYMAN_PORT for a service of that name. */
const MAX_TYPO_EDITS = 2;

export function variablesOf(key: Key): string[] {
  const { notIn, hubbleVariable } = SETTINGS[key];
  return notIn?.includes("variables") ? [] : [variableOf(key), ...(hubbleVariable ? [hubbleVariable] : [])];
}

function noticeOfUnknown(name: string): string {
  const flagOnly = ALL_KEYS.find((key) => variableOf(key) === name);
  if (flagOnly) throw new SetupError(`${name} cannot be a variable: give it as the flag ${flagOf(flagOnly)}`);
  const { name: meant, edits } = nearest(name, ALL_KEYS.map(variableOf));
  if (edits <= MAX_TYPO_EDITS) throw new SetupError(`${name} is not a setting; did you mean ${meant}?`);
  return `${name} is not a setting of the hub; the nearest is ${meant}`;
}

export function givenVariables(env: NodeJS.ProcessEnv): Given {
  const { values, notices } = nothingGiven();
  // An env file with Windows line ends leaves a \r on each value. An empty value is an unset one, as Compose has it.
  const textOf = (name: string): string => env[name]?.trim() ?? "";
  for (const key of ALL_KEYS) {
    const origin = variablesOf(key).find(textOf);
    if (origin) values.set(key, { text: textOf(origin), origin });
  }
  for (const { reason, variables = [] } of WITHOUT_EFFECT) {
    notices.push(...variables.filter(textOf).map((name) => noEffectNotice(name, reason)));
  }
  const known = new Set(ALL_KEYS.flatMap(variablesOf));
  notices.push(
    ...Object.keys(env)
      .filter((name) => name.startsWith("LYMAN_") && !known.has(name))
      .map(noticeOfUnknown),
  );
  return { values, notices };
}
