// A JSON log line, rewritten for a person.
import { styleText } from "node:util";
import { printable } from "./format.ts";

const LEVEL_COLOURS = { debug: "gray", info: "green", warn: "yellow", error: "red" } as const;

interface LogLine {
  time: string;
  level: keyof typeof LEVEL_COLOURS;
  msg: string;
  err?: { stack?: string };
}

function showValue(value: unknown): string {
  return printable(typeof value === "string" && /^[^\s"=]+$/.test(value) ? value : JSON.stringify(value));
}

export function prettyLogLine(json: string, hasColours: boolean): string {
  const { time, level, msg, err, ...fields }: LogLine = JSON.parse(json);
  const paint = (format: Parameters<typeof styleText>[0], text: string): string =>
    hasColours ? styleText(format, text, { validateStream: false }) : text;
  const parts = [
    paint("gray", new Date(time).toTimeString().slice(0, 8)),
    paint(LEVEL_COLOURS[level], level.toUpperCase().padEnd(5)),
    printable(msg),
    ...Object.entries(fields).map(([name, value]) => paint("gray", `${name}=`) + showValue(value)),
  ];
  const stack = err === undefined ? [] : (err.stack ?? JSON.stringify(err)).split("\n");
  return [parts.join(" "), ...stack.map((line) => `    ${printable(line)}`), ""].join("\n");
}
