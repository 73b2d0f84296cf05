import type { Logger } from "@lyman/protocol";
import { createLogger } from "@lyman/service/logger";
import type { Settings } from "./settings/schema.ts";
import { prettyLogLine } from "./terminal/pretty-log.ts";
import { writeAboveStatusLine } from "./terminal/status-line.ts";

/** To standard output: for people on a terminal, and as JSON elsewhere. */
export function daemonLogger({ logLevel, logFormat }: Pick<Settings, "logLevel" | "logFormat">): Logger {
  const { stdout } = process;
  const isPretty = logFormat === "auto" ? stdout.isTTY : logFormat === "pretty";
  const hasColours = !!stdout.isTTY && stdout.hasColors();
  return createLogger(logLevel, {
    write: (line) =>
      writeAboveStatusLine(stdout, isPretty ? prettyLogLine(line, hasColours, stdout.columns || undefined) : line),
  });
}
