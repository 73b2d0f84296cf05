import type { Logger } from "@lyman/common";
import { UnavailableError } from "@lyman/common";
import { Contracts } from "../index.ts";

/** @param urls OP Mainnet RPCs, separated by commas. */
export function connectContracts(urls: string, logger: Logger): Promise<Contracts> {
  return Contracts.connect(urls, logger, (cause) => new UnavailableError("the chain", cause));
}
