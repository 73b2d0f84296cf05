import type { Logger } from "@lyman/common";
import { createLogger } from "@lyman/common/create-logger";

export const loggerOf = (service: string): Logger => createLogger("warn", process.stderr, { service });
