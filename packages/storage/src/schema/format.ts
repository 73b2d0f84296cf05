import { SetupError } from "@lyman/common";
import type { Reader, Transaction } from "@lyman/db";
import { describeNetwork, type FarcasterNetwork } from "@lyman/protocol";
import { readMeta, writeMeta } from "./meta.ts";

/** The data format that this Lyman writes. Raising it requires a new entry in maintenance/migrations.ts. */
export const FORMAT_VERSION = 2;

/** Returns the database's network, or undefined for a new database. Throws if its format is too new. */
export function networkOf(reader: Pick<Reader, "get">, path: string): FarcasterNetwork | undefined {
  const format = readMeta(reader, "format");
  if (format === undefined) return undefined;
  if (format > FORMAT_VERSION) {
    throw new SetupError(
      `the database in ${path} has format ${format}, and this Lyman reads up to format ${FORMAT_VERSION}: upgrade Lyman`,
    );
  }
  return readMeta(reader, "network") ?? 0;
}

/** Fixed when a database is created: its network, and whether it holds a mirror or a hub's own data. */
export interface Purpose {
  network: FarcasterNetwork;
  isMirror?: boolean;
}

export function purposeOf(reader: Reader, path: string): Purpose | undefined {
  const network = networkOf(reader, path);
  return network === undefined ? undefined : { network, isMirror: !!readMeta(reader, "isMirror") };
}

/** Records a new database's format and purpose. Throws if an existing database has another purpose. */
export function claimDatabase(tx: Transaction, path: string, wanted: Purpose): void {
  const stored = purposeOf(tx, path);
  if (stored === undefined) {
    writeMeta(tx, "format", FORMAT_VERSION);
    writeMeta(tx, "network", wanted.network);
    if (wanted.isMirror) writeMeta(tx, "isMirror", 1);
    return;
  }
  checkPurpose(path, stored, wanted);
}

export function checkPurpose(
  path: string,
  { network: stored, isMirror }: Purpose,
  { network, ...wanted }: Purpose,
): void {
  // A mirror's unvalidated data must never reach a peer, and a mirror would delete whatever its upstream lacks.
  if (!isMirror !== !wanted.isMirror) {
    const [what, remedy] = isMirror ? ["is a mirror", "with"] : ["is a hub's own, and no mirror", "without"];
    throw new SetupError(`the database in ${path} ${what}: start ${remedy} --follow, or choose another data directory`);
  }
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
