import type { Transaction } from "@lyman/db";
import { describeNetwork, type FarcasterNetwork, SetupError } from "@lyman/protocol";
import { readMeta, writeMeta } from "./meta.ts";

/** Raise it, and add a migration, whenever a table or the trie's records change. */
export const FORMAT_VERSION = 1;

/** Stamps a new database with its format and network. Refuses one that this hub must not touch. */
export function claimDatabase(tx: Transaction, path: string, network: FarcasterNetwork): void {
  const format = readMeta(tx, "format");
  if (format === undefined) {
    writeMeta(tx, "format", FORMAT_VERSION);
    writeMeta(tx, "network", network);
    return;
  }
  if (format > FORMAT_VERSION) {
    throw new SetupError(
      `the database in ${path} has format ${format}, and this Lyman reads up to format ${FORMAT_VERSION}: upgrade Lyman`,
    );
  }
  const stored = readMeta(tx, "network") ?? 0;
  if (stored !== network) {
    throw new SetupError(
      `the database in ${path} belongs to network ${describeNetwork(stored)}, not ${describeNetwork(network)}: ` +
        `start with -n ${stored}, or choose another data directory`,
    );
  }
}
