import type { Logger } from "@lyman/protocol";
import { type Level, pino } from "pino";

/** One JSON object a line. */
export function createLogger(level: Level | "silent", stream: NodeJS.WritableStream, fields: object = {}): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino({ level, base: fields, formatters, timestamp: pino.stdTimeFunctions.isoTime }, stream);
}
