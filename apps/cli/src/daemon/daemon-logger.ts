import type { Logger } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";
import type { Settings } from "@lyman/hub/schema";
import { prettyLogLine } from "../terminal/pretty-log.ts";
import { writeAboveStatusLine } from "../terminal/status-line.ts";

/** Logs to standard output: by default as readable text on a terminal, and as JSON elsewhere. */
export function daemonLogger({ logLevel, logFormat }: Pick<Settings, "logLevel" | "logFormat">): Logger {
  const { stdout } = process;
  const isPretty = logFormat === "auto" ? stdout.isTTY : logFormat === "pretty";
  const hasColours = !!stdout.isTTY && stdout.hasColors();
  return createLogger(logLevel, {
    write: (line) =>
      writeAboveStatusLine(stdout, isPretty ? prettyLogLine(line, hasColours, stdout.columns || undefined) : line),
  });
}
