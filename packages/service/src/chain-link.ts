import { Contracts } from "@lyman/chain";
import type { Logger } from "@lyman/protocol";
import { Unavailable } from "./refusal.ts";

/** @param urls OP Mainnet RPCs, separated by commas. */
export function connectContracts(urls: string, logger: Logger): Promise<Contracts> {
  return Contracts.connect(urls, logger, (cause) => new Unavailable("the chain", cause));
}
