import type { Logger } from "@lyman/common";
import { SetupError } from "@lyman/common";
import type { Loaded } from "@lyman/config/load";
import type { LOG_OUTPUT } from "@lyman/config/logs";
import type { ValuesOf } from "@lyman/config/setting";
import type { Service } from "@lyman/server/api";
import { fail } from "../fail.ts";
import { runUntilSignal } from "./run-until-signal.ts";

/** @param start May return `ended`, for a service that can end or fail by itself. */
export function runService(
  name: string,
  { settings, notices }: Loaded<ValuesOf<typeof LOG_OUTPUT>>,
  start: (
    logger: Logger,
  ) => Promise<Partial<Service> & Pick<Service, "stop"> & { gossip?: string; ended?: Promise<void> }>,
): Promise<never> {
  return runUntilSignal(async (ending) => {
    const logger = (await import("./daemon-logger.ts")).daemonLogger(settings);
    for (const notice of notices) logger.warn({}, notice);
    const { url, gossip, stop, ended } = await start(logger);
    ended?.then(
      () => ending.abort(),
      (error) => (error instanceof SetupError ? ending.abort(error) : fail(error)),
    );
    return {
      announce: () => logger.info({ url, gossip }, `${name} started`),
      stop: () => stop().then(() => logger.info({}, `${name} stopped`)),
    };
  });
}
