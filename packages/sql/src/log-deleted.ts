import type { Logger } from "@lyman/common";
import type { DeleteResult } from "kysely";

/** The one log line of every service's clean-up. It is silent if nothing was deleted. */
export function logDeleted(logger: Logger, { numDeletedRows }: DeleteResult, reason: string): void {
  if (numDeletedRows > 0) logger.info({ rows: Number(numDeletedRows), reason }, "deleted old rows");
}
