// Parsers for flag values, in the form that Commander takes. The caller puts the flag's name in front of the error.
import { nearest } from "@lyman/common/nearest";
import { wholeNumberIn } from "@lyman/common/values";
import { InvalidArgumentError } from "commander";

/** @param hint A sentence that tells the user what to give instead. */
export function reject(hint: string): never {
  throw new InvalidArgumentError(hint);
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  return (text) => wholeNumberIn(text, min, max) ?? reject(`Give a whole number ${range}.`);
}

export const port = wholeNumber(0, 65_535);

export function choice<Choice extends string>(text: string, choices: readonly Choice[]): Choice {
  const chosen = choices.find((each) => each === text.toLowerCase());
  return chosen ?? reject(`Give one of ${choices.join(", ")}; the nearest is ${nearest(text, choices).name}.`);
}

export function path(text: string): string {
  return text.trim() === "" ? reject("Give a path.") : text;
}

export function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

export function hostAndPort(text: string): string {
  const digits = /^(?:[\w.-]+|\[[\da-f:]+\]):(\d+)$/i.exec(text)?.[1];
  return digits && Number(digits) <= 65_535 ? text : reject("Give a host and a port, such as 127.0.0.1:2283.");
}
