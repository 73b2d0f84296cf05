import type { Logger } from "@lyman/protocol";
import type { Service } from "@lyman/service";
import { runUntilSignal } from "./run-until-signal.ts";
import type { Loaded } from "./settings/load.ts";
import type { LOG_OUTPUT } from "./settings/logs.ts";
import type { ValuesOf } from "./settings/setting.ts";

export function runService(
  name: string,
  { settings, notices }: Loaded<ValuesOf<typeof LOG_OUTPUT>>,
  start: (logger: Logger) => Promise<Service>,
): Promise<never> {
  return runUntilSignal(async () => {
    const logger = (await import("./daemon-logger.ts")).daemonLogger(settings);
    for (const notice of notices) logger.warn({}, notice);
    const { url, stop } = await start(logger);
    return {
      announce: () => logger.info({ url }, `${name} started`),
      stop: () => stop().then(() => logger.info({}, `${name} stopped`)),
    };
  });
}
