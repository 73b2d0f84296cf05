import { type Command, Option } from "commander";
import {
  flagOf,
  type Given,
  longFlagIn,
  noEffectNotice,
  nothingGiven,
  type Setting,
  showValue,
  type Table,
  type WithoutEffect,
} from "./setting.ts";

// Values are collected here and parsed later, because Commander's errors quote an invalid value, which may be a secret.
const givenTo = new WeakMap<Command, Given>();

export function givenFlags(command: Command): Given {
  const given = givenTo.get(command) ?? nothingGiven();
  givenTo.set(command, given);
  return given;
}

/** Makes the flags given before a subcommand apply to the subcommand too. */
export function inheritFlags(command: Command): Command {
  const { values } = givenFlags(command);
  for (let above = command.parent; above; above = above.parent) {
    for (const [key, value] of givenFlags(above).values) if (!values.has(key)) values.set(key, value);
  }
  return command;
}

function onFlag(command: Command, option: Option, listener: (text?: string) => void): void {
  command.addOption(option).on(`option:${option.name()}`, listener);
}

export function usageOf(key: string, { short, kind }: Setting): string {
  return [short && `${short},`, flagOf(key), kind.placeholder].filter(Boolean).join(" ");
}

export function addFlag(command: Command, key: string, setting: Setting, about?: string): void {
  const { kind, formerFlags = [], notIn } = setting;
  if (notIn?.includes("flags")) return;
  const { values } = givenFlags(command);
  function add(option: Option, ifBare: string): void {
    onFlag(command, option, (text = ifBare) => {
      // A repeated list flag appends. For any other flag, the last value wins.
      const earlier = kind.isList ? values.get(key)?.text : undefined;
      values.set(key, { text: earlier ? `${earlier},${text}` : text, origin: option.long ?? "" });
    });
  }
  const byDefault = setting.default === undefined ? "" : ` (default: ${showValue(setting, setting.default)})`;
  add(new Option(usageOf(key, setting), (about ?? setting.about) + byDefault), "true");
  for (const former of formerFlags) add(new Option(`${former} ${kind.placeholder ?? ""}`.trim()).hideHelp(), "true");
  // An on/off flag also gets a --no- form, to override a file or a variable.
  if (!kind.placeholder) add(new Option(flagOf(key).replace("--", "--no-")).hideHelp(), "false");
}

export function addFlags(command: Command, settings: Table): Command {
  for (const [key, setting] of Object.entries(settings)) addFlag(command, key, setting);
  return command;
}

/** Adds hidden flags that only produce a notice, so that old command lines keep working. */
export function addFlagsWithoutEffect(command: Command, withoutEffect: readonly WithoutEffect[]): Command {
  const { notices } = givenFlags(command);
  for (const { reason, flags = [] } of withoutEffect) {
    for (const usage of flags)
      onFlag(command, new Option(usage).hideHelp(), () => notices.push(noEffectNotice(longFlagIn(usage), reason)));
  }
  return command;
}
