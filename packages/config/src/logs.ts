import * as kind from "./kinds.ts";
import { setting } from "./setting.ts";

/** The log settings that every daemon shares. */
export const LOG_OUTPUT = {
  logLevel: setting(
    kind.oneOf("<level>", "trace", "debug", "info", "warn", "error", "fatal", "silent"),
    "the least to log: debug, info, warn, error or silent",
    { default: "info", hubbleVariable: "LOG_LEVEL" },
  ),
  logFormat: setting(
    kind.oneOf("<format>", "auto", "json", "pretty"),
    "json, pretty, or auto for pretty on a terminal",
    { default: "auto" },
  ),
};
