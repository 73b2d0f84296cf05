import type { Reader, Transaction } from "@lyman/db";
import { describeNetwork, type FarcasterNetwork, SetupError } from "@lyman/protocol";
import { readMeta, writeMeta } from "./meta.ts";
import { FORMAT_VERSION } from "./migrations.ts";

/** The network of a database that has been claimed. Refuses a format that this Lyman does not know. */
export function networkOf(reader: Reader, path: string): FarcasterNetwork | undefined {
  const format = readMeta(reader, "format");
  if (format === undefined) return undefined;
  if (format > FORMAT_VERSION) {
    throw new SetupError(
      `the database in ${path} has format ${format}, and this Lyman reads up to format ${FORMAT_VERSION}: upgrade Lyman`,
    );
  }
  return readMeta(reader, "network") ?? 0;
}

/** Stamps a new database with its format and network. Refuses one that this hub must not touch. */
export function claimDatabase(tx: Transaction, path: string, network: FarcasterNetwork): void {
  const stored = networkOf(tx, path);
  if (stored === undefined) {
    writeMeta(tx, "format", FORMAT_VERSION);
    writeMeta(tx, "network", network);
    return;
  }
  checkNetwork(path, stored, network);
}

export function checkNetwork(path: string, stored: FarcasterNetwork, network: FarcasterNetwork): void {
  if (stored !== network) {
    throw new SetupError(
      `the database in ${path} belongs to network ${describeNetwork(stored)}, not ${describeNetwork(network)}: ` +
        `start with -n ${stored}, or choose another data directory`,
    );
  }
}

export function isCurrentFormat(reader: Reader): boolean {
  return readMeta(reader, "format") === FORMAT_VERSION && readMeta(reader, "migratingFrom") === undefined;
}
