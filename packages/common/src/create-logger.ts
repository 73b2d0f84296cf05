import { type DestinationStream, type Level, pino } from "pino";
import type { Logger } from "./logger.ts";

export type LogLevel = Level | "silent";

/** Creates a logger that writes one JSON object per line. */
export function createLogger(level: LogLevel, stream: DestinationStream, fields: object = {}): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino({ level, base: fields, formatters, timestamp: pino.stdTimeFunctions.isoTime }, stream);
}
