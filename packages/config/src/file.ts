import { messageOf, SetupError } from "@lyman/common";
import { nearest, plainName } from "@lyman/common/nearest";
import { readEntries } from "./file-formats.ts";
import {
  flagOf,
  type Given,
  type GivenValue,
  longFlagIn,
  noEffectNotice,
  nothingGiven,
  type Schema,
} from "./setting.ts";

function keyNamed({ settings }: Schema, name: string): string | undefined {
  const namesOf = (key: string): string[] => [key, ...(settings[key]?.formerFlags ?? []).map(longFlagIn)];
  return Object.keys(settings).find((key) => namesOf(key).map(plainName).includes(plainName(name)));
}

function reasonForNoEffect({ withoutEffect = [] }: Schema, name: string): string | undefined {
  return withoutEffect.find(({ flags = [], keys = [] }) =>
    [...flags.map(longFlagIn), ...keys].map(plainName).includes(plainName(name)),
  )?.reason;
}

function toGiven(value: unknown, isList: boolean | undefined, origin: string): GivenValue {
  const isArray = Array.isArray(value) && isList;
  const items: unknown[] = isArray ? value : [value];
  if (!items.every((item) => ["string", "number", "boolean"].includes(typeof item)))
    throw new SetupError(`${origin} must be ${isList ? "a list of texts" : "a single text, number or true"}`);
  const entries = items.map((item) => String(item).trim()).filter(Boolean);
  return { text: entries.join(","), entries: isArray && entries.length > 0 ? entries : undefined, origin };
}

export async function givenInFile(schema: Schema, path: string): Promise<Given> {
  const { settings } = schema;
  const fileKeys = Object.keys(settings).filter((key) => !settings[key]?.notIn?.includes("files"));
  const entries = await readEntries(path).catch((cause) => {
    throw new SetupError(`cannot read the settings in ${path}: ${messageOf(cause).split("\n")[0]}`, { cause });
  });
  const { values, notices } = nothingGiven();
  for (const [name, value] of entries) {
    const [origin, key, reason] = [`${name} in ${path}`, keyNamed(schema, name), reasonForNoEffect(schema, name)];
    if (!key && !reason) {
      const isSection = typeof value === "object" && value && !Array.isArray(value);
      const hint = isSection
        ? "settings go at the top level, not in a section"
        : `did you mean ${nearest(name, fileKeys).name}?`;
      throw new SetupError(`${origin} is not a setting; ${hint}`);
    }
    // Hubble's sample file sets many unused keys to "" or false, so those count as absent.
    const isBlank = value === undefined || value === null || value === "";
    if (isBlank || (value === false && !(key && fileKeys.includes(key)))) continue;
    if (!key) notices.push(noEffectNotice(origin, reason ?? ""));
    else if (!fileKeys.includes(key))
      throw new SetupError(`${origin} cannot be in a file: give it as the flag ${flagOf(key)}`);
    else if (values.has(key)) throw new SetupError(`${origin} is given twice`);
    else values.set(key, toGiven(value, settings[key]?.kind.isList, origin));
  }
  return { values, notices };
}
