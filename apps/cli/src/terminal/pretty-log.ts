// A JSON log line, rewritten for a person.
import { stripVTControlCharacters, styleText } from "node:util";
import { printable } from "@lyman/common";

const LEVEL_COLOURS = { debug: "gray", info: "green", warn: "yellow", error: "red" } as const;

/** As wide as the time and the level. */
const INDENT = " ".repeat(15);

interface LogLine {
  time: string;
  level: keyof typeof LEVEL_COLOURS;
  msg: string;
  err?: { stack?: string };
}

function showValue(value: unknown): string {
  return printable(typeof value === "string" && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value));
}

/** @param columns The terminal's width. A wider entry is printed with one field on each line. */
export function prettyLogLine(json: string, hasColours: boolean, columns = Number.POSITIVE_INFINITY): string {
  const { time, level, msg, err, ...fields }: LogLine = JSON.parse(json);
  const paint = (format: Parameters<typeof styleText>[0], text: string): string =>
    hasColours ? styleText(format, text, { validateStream: false }) : text;
  const clock = paint("gray", new Date(time).toTimeString().slice(0, 8));
  const parts = [
    `${clock} ${paint(LEVEL_COLOURS[level], level.toUpperCase().padEnd(5))} ${printable(msg)}`,
    ...Object.entries(fields).map(([name, value]) => paint("gray", `${name}=`) + showValue(value)),
  ];
  const oneLine = parts.join(" ");
  const stack = err === undefined ? [] : (err.stack ?? JSON.stringify(err)).split("\n").map(printable);
  return `${[...(stripVTControlCharacters(oneLine).length > columns ? parts : [oneLine]), ...stack].join(`\n${INDENT}`)}\n`;
}
