// The manifest lists what a backup holds. It may be damaged or forged, so each field that is used is validated.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText, messageOf, SetupError } from "@lyman/common";
import { isDataFile } from "@lyman/db";
import { type DatabaseSummary, FORMAT_VERSION } from "@lyman/storage";

const MANIFEST_FILE = "manifest.json";
const MAX_MANIFEST_BYTES = 32 * 1024 * 1024;
/** The version of the manifest and of the backup's folder structure. The database has its own format version. */
export const BACKUP_LAYOUT = 1;

// A backup uses other file names than a data directory, so that no hub is started on a backup by mistake.
export const DATABASE_FOLDER = "database";
export const IDENTITY_FILE = "identity.protobuf";

export interface HubPaths {
  dataDir: string;
  databasePath: string;
}

export interface ListedFile {
  /** The path relative to the backup's directory. */
  name: string;
  bytes: number;
  sha256: string;
}

export interface Manifest extends DatabaseSummary {
  lymanBackup: number;
  lymanVersion: string;
  createdAt: string;
  /** Set only if the backup holds the hub's identity file. */
  peerId?: string;
  files: ListedFile[];
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const matches = (pattern: RegExp, value: unknown): boolean => typeof value === "string" && pattern.test(value);

export function databaseFileName({ name }: ListedFile): string | undefined {
  const file = name.slice(DATABASE_FOLDER.length + 1);
  return name === `${DATABASE_FOLDER}/${file}` && isDataFile(file) ? file : undefined;
}

function checkFiles(files: ListedFile[]): void {
  for (const file of files) {
    if (typeof file?.name !== "string" || !isCount(file.bytes) || !matches(/^[\da-f]{64}$/, file.sha256))
      throw new Error("a file lacks its name, size or checksum");
    if (file.name !== IDENTITY_FILE && !databaseFileName(file))
      throw new Error(`it lists ${JSON.stringify(file.name.slice(0, 100))}, which is no file of a backup`);
  }
  if (new Set(files.map(({ name }) => name)).size < files.length) throw new Error("it lists a file twice");
  if (!files.some((file) => databaseFileName(file) === "CURRENT")) throw new Error("it lists no database");
}

function checkManifest(manifest: Manifest): void {
  const { lymanBackup, format, network, rootHash = "", records = 0, createdAt, peerId = "", files } = manifest;
  if (lymanBackup > BACKUP_LAYOUT) throw new SetupError("the backup was made by a newer Lyman: upgrade this one");
  if (format > FORMAT_VERSION) {
    throw new SetupError(
      `the backup has format ${format}, and this Lyman reads up to ${FORMAT_VERSION}: upgrade Lyman`,
    );
  }
  const isValid = {
    lymanBackup: lymanBackup === BACKUP_LAYOUT,
    format: isCount(format),
    network: isCount(network),
    rootHash: matches(/^([\da-f]{40})?$/, rootHash),
    records: isCount(records),
    createdAt: matches(/^[\d:.TZ-]{24}$/, createdAt),
    peerId: matches(/^\w{0,128}$/, peerId),
    files: Array.isArray(files),
  };
  const [field] = Object.entries(isValid).find(([, holds]) => !holds) ?? [];
  if (field) throw new Error(`"${field}" is missing or wrong`);
  checkFiles(files);
}

export function readManifest(dir: string): Manifest {
  const path = join(dir, MANIFEST_FILE);
  if (!existsSync(dir)) throw new SetupError(`there is no backup at ${dir}`);
  if (!statSync(dir).isDirectory())
    throw new SetupError(`${dir} is a file, and a backup is a directory: unpack it, or use lyman import for an export`);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new SetupError(`${dir} is no backup: it has no ${MANIFEST_FILE}`);
  try {
    if (stats.size > MAX_MANIFEST_BYTES) throw new Error("it is far too large");
    const manifest: Manifest = JSON.parse(decodeText(readFileSync(path))) ?? {};
    checkManifest(manifest);
    return manifest;
  } catch (cause) {
    if (cause instanceof SetupError) throw cause;
    throw new SetupError(`${path} is not a usable manifest: ${messageOf(cause)}`, { cause });
  }
}

export function writeManifest(dir: string, manifest: Manifest): void {
  writeFileSync(join(dir, MANIFEST_FILE), `${JSON.stringify(manifest, null, 2)}\n`, { flush: true });
}
