import { messageOf, SetupError } from "@lyman/protocol/errors";
import { nearest, plainName } from "../nearest.ts";
import { readEntries } from "./file-formats.ts";
import { type Given, noEffectNotice, nothingGiven } from "./given.ts";
import { ALL_KEYS, flagOf, type Key, SETTINGS } from "./schema.ts";
import { longFlagIn, WITHOUT_EFFECT } from "./without-effect.ts";

const FILE_KEYS = ALL_KEYS.filter((key) => !SETTINGS[key].notIn?.includes("files"));

function keyNamed(name: string): Key | undefined {
  const namesOf = (key: Key): string[] => [key, ...(SETTINGS[key].formerFlags ?? []).map(longFlagIn)];
  return ALL_KEYS.find((key) => namesOf(key).map(plainName).includes(plainName(name)));
}

function reasonForNoEffect(name: string): string | undefined {
  return WITHOUT_EFFECT.find(({ flags = [], keys = [] }) =>
    [...flags.map(longFlagIn), ...keys].map(plainName).includes(plainName(name)),
  )?.reason;
}

function textOf(value: unknown, key: Key, origin: string): string {
  const { isList } = SETTINGS[key].kind;
  const items: unknown[] = Array.isArray(value) && isList ? value : [value];
  if (items.every((item) => ["string", "number", "boolean"].includes(typeof item))) return items.join(",").trim();
  throw new SetupError(`${origin} must be ${isList ? "a list of texts" : "a single text, number or true"}`);
}

export async function givenInFile(path: string): Promise<Given> {
  const entries = await readEntries(path).catch((cause) => {
    throw new SetupError(`cannot read the settings in ${path}: ${messageOf(cause).split("\n")[0]}`, { cause });
  });
  const { values, notices } = nothingGiven();
  for (const [name, value] of entries) {
    const [origin, key, reason] = [`${name} in ${path}`, keyNamed(name), reasonForNoEffect(name)];
    if (!key && !reason) {
      const isSection = typeof value === "object" && value && !Array.isArray(value);
      const hint = isSection
        ? "settings stand at the top, in no section"
        : `did you mean ${nearest(name, FILE_KEYS).name}?`;
      throw new SetupError(`${origin} is not a setting; ${hint}`);
    }
    // Hubble's sample file has blanks, and switches that are off, for much that it does not use.
    const isBlank = value === undefined || value === null || value === "";
    if (isBlank || (value === false && !(key && FILE_KEYS.includes(key)))) continue;
    if (!key) notices.push(noEffectNotice(origin, reason ?? ""));
    else if (!FILE_KEYS.includes(key))
      throw new SetupError(`${origin} cannot be in a file: give it as the flag ${flagOf(key)}`);
    else if (values.has(key)) throw new SetupError(`${origin} is given twice`);
    else values.set(key, { text: textOf(value, key, origin), origin });
  }
  return { values, notices };
}
