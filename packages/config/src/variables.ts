import { SetupError } from "@lyman/common";
import { nearest } from "@lyman/common/nearest";
import { flagOf, type Given, noEffectNotice, nothingGiven, type Schema, variableOf } from "./setting.ts";

/**
 * An unknown variable within this many edits of a known variable is rejected as a typo. Other unknown variables only
 * get a notice, because the environment may set them: Kubernetes sets LYMAN_PORT, for example.
 */
const MAX_TYPO_EDITS = 2;

export function variablesOf(schema: Schema, key: string): string[] {
  const { notIn, hubbleVariable } = schema.settings[key] ?? {};
  return notIn?.includes("variables") ? [] : [variableOf(schema, key), ...(hubbleVariable ? [hubbleVariable] : [])];
}

function noticeOfUnknown(schema: Schema, name: string): string {
  const keys = Object.keys(schema.settings);
  const variables = keys.map((key) => variableOf(schema, key));
  const flagOnly = keys[variables.indexOf(name)];
  if (flagOnly) throw new SetupError(`${name} cannot be a variable: give it as the flag ${flagOf(flagOnly)}`);
  const { name: meant, edits } = nearest(name, variables);
  if (edits <= MAX_TYPO_EDITS) throw new SetupError(`${name} is not a setting; did you mean ${meant}?`);
  return `${name} is not a setting of ${schema.owner}; the nearest is ${meant}`;
}

export function givenVariables(schema: Schema, env: NodeJS.ProcessEnv): Given {
  const { prefix, otherPrefixes = [], settings, withoutEffect = [] } = schema;
  const { values, notices } = nothingGiven();
  // An env file with Windows line ends leaves a \r on each value. Empty means unset, as in Docker Compose.
  const textOf = (name: string): string => env[name]?.trim() ?? "";
  for (const key of Object.keys(settings)) {
    const origin = variablesOf(schema, key).find(textOf);
    if (origin) values.set(key, { text: textOf(origin), origin });
  }
  for (const { reason, variables = [] } of withoutEffect) {
    notices.push(...variables.filter(textOf).map((name) => noEffectNotice(name, reason)));
  }
  const known = new Set(Object.keys(settings).flatMap((key) => variablesOf(schema, key)));
  const isStray = (name: string): boolean =>
    name.startsWith(prefix) && !known.has(name) && !otherPrefixes.some((other) => name.startsWith(other));
  for (const name of Object.keys(env).filter(isStray)) notices.push(noticeOfUnknown(schema, name));
  return { values, notices };
}
