import type { Logger } from "@lyman/common";
import type { DeleteResult } from "kysely";

/** Logs the result of a service's clean-up, unless nothing was deleted. */
export function logDeleted(logger: Logger, { numDeletedRows }: DeleteResult, reason: string): void {
  if (numDeletedRows > 0) logger.info({ rows: Number(numDeletedRows), reason }, "deleted old rows");
}
