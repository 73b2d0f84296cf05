// Detects lost commits. Each commit stores its number in the database. Once the commit is synced, and before it is
// acknowledged, the number also goes into a small file. The file is not synced, so after a power cut its count may be
// lower than the database's. A higher count means that commits were lost.
import { closeSync, constants, fsyncSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { joinBytes, readUint64, uint64 } from "@lyman/common";
import { hash160 } from "@lyman/protocol";
import { COMMIT_COUNT_FILE, fileNumber, filesOf } from "../folder/files.ts";

/** The key of the commit count. Its byte is reserved: no table may use 0 as its prefix. */
export const COMMIT_COUNT_KEY = Buffer.of(0);

export function decodeCommitCount(value: Buffer | undefined): number {
  return value ? readUint64(value) : 0;
}

export interface Acknowledged {
  commits: number;
  /** The highest of RocksDB's file numbers after a clean close. 0 while the database is open, and after a crash. */
  lastFileAtClose: number;
}

function encode({ commits, lastFileAtClose }: Acknowledged): Buffer {
  const numbers = joinBytes(uint64(commits), uint64(lastFileAtClose));
  return joinBytes(numbers, hash160(numbers));
}

/** Returns undefined if the count file is corrupt or missing, as in a restored backup or an older release's data. */
export function readAcknowledged(path: string): Acknowledged | undefined {
  try {
    const bytes = readFileSync(join(path, COMMIT_COUNT_FILE));
    const acknowledged = { commits: readUint64(bytes), lastFileAtClose: readUint64(bytes, 8) };
    const expected = encode(acknowledged);
    return bytes.subarray(0, expected.length).equals(expected) ? acknowledged : undefined;
  } catch {
    return undefined;
  }
}

/** Writes the count file. Write errors are ignored, because a count that lags behind the database is safe. */
export class CommitCountFile {
  readonly #path: string;
  #descriptor: number | undefined;
  #commits: number;

  constructor(path: string, commits: number) {
    this.#path = path;
    this.#commits = commits;
    this.#write(0);
  }

  acknowledge(commits: number): void {
    this.#commits = commits;
    this.#write(0);
  }

  /** @param isClean Whether RocksDB has closed without an error. */
  close(isClean: boolean): void {
    this.#write(isClean ? filesOf(this.#path).reduce((last, name) => Math.max(last, fileNumber(name)), 0) : 0);
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #write(lastFileAtClose: number): void {
    try {
      this.#descriptor ??= openSync(join(this.#path, COMMIT_COUNT_FILE), constants.O_WRONLY | constants.O_CREAT);
      const bytes = encode({ commits: this.#commits, lastFileAtClose });
      writeSync(this.#descriptor, bytes, 0, bytes.length, 0);
      if (lastFileAtClose > 0) fsyncSync(this.#descriptor);
    } catch {}
  }
}
