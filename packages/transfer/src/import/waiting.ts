// Keeps the rejected messages that may merge once the rest of the input has. They are on disk, one JSON line each,
// because a whole file may come before its key, and because a run that resumes will not read them again.
import { createHash, randomUUID } from "node:crypto";
import {
  appendFileSync,
  closeSync,
  createReadStream,
  mkdirSync,
  openSync,
  readdirSync,
  readSync,
  rmSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { EMPTY, messageOf } from "@lyman/common";
import { reopenMessage, type SignedMessage } from "@lyman/protocol";
import type { Place } from "../formats/format.ts";
import type { Rejection } from "./send-in-order.ts";

const SUFFIX = ".waiting";
const READ_BYTES = 128 * 1024;

/** Describes the list at one moment, for a bookmark. The file may have grown since. */
export interface WaitingMark {
  file: string;
  count: number;
  bytes: number;
  digest: string;
}

export interface WaitingEntry {
  place: Place;
  message: SignedMessage;
  rejection: Rejection;
}

export class Waiting {
  count = 0;
  readonly #path: string;
  readonly #notify: (text: string) => void;
  readonly #hash = createHash("sha256");
  #descriptor: number | undefined;
  #bytes = 0;
  #hasFailed = false;

  /** Each run has a file of its own, so that two runs of one import cannot damage each other's. */
  constructor(pathPrefix: string, notify: (text: string) => void) {
    this.#path = `${pathPrefix}.${randomUUID()}${SUFFIX}`;
    this.#notify = notify;
  }

  /** Deletes the files of all runs, but for the one that is named. */
  static deleteAll(pathPrefix: string, except?: string): void {
    const dir = dirname(pathPrefix);
    for (const name of readdirSync(dir))
      if (name.startsWith(basename(pathPrefix)) && name.endsWith(SUFFIX) && name !== except)
        rmSync(join(dir, name), { force: true });
  }

  /** Copies an earlier run's list into this one, which must be empty. Returns false if that list is not whole. */
  async restore({ file, count, bytes, digest }: WaitingMark): Promise<boolean> {
    try {
      for await (const chunk of createReadStream(join(dirname(this.#path), file), { end: bytes - 1 }))
        this.#append(chunk);
    } catch {
      return false;
    }
    this.count = count;
    return this.mark()?.digest === digest;
  }

  /** Returns false if the file cannot be written. */
  add(place: Place, message: SignedMessage, { errCode, reason }: Rejection): boolean {
    if (this.#hasFailed) return false;
    try {
      this.#append(Buffer.from(`${JSON.stringify([place, message.bytes.toString("base64"), { errCode, reason }])}\n`));
      this.count++;
      return true;
    } catch (error) {
      this.#notify(`Messages that come before their keys or names will need a second run: ${messageOf(error)}`);
      this.#hasFailed = true;
      return false;
    }
  }

  mark(): WaitingMark | undefined {
    if (this.count === 0) return undefined;
    const digest = this.#hash.copy().digest("hex");
    return { file: basename(this.#path), count: this.count, bytes: this.#bytes, digest };
  }

  /** Yields the entries in order, some at a time. */
  *read(): Generator<WaitingEntry[]> {
    let rest = EMPTY;
    for (let at = 0; at < this.#bytes; ) {
      const chunk = Buffer.alloc(Math.min(READ_BYTES, this.#bytes - at));
      const length = readSync(this.#descriptor as number, chunk, 0, chunk.length, at);
      if (length === 0) throw new Error(`${this.#path} has been truncated`);
      at += length;
      const joined = Buffer.concat([rest, chunk.subarray(0, length)]);
      const end = joined.lastIndexOf("\n") + 1;
      rest = joined.subarray(end);
      const lines = joined.toString("utf8", 0, end).split("\n").slice(0, -1);
      yield lines.map((line) => {
        const [place, base64, rejection] = JSON.parse(line);
        return { place, message: reopenMessage(Buffer.from(base64, "base64")), rejection };
      });
    }
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #append(bytes: Buffer): void {
    if (this.#descriptor === undefined) {
      mkdirSync(dirname(this.#path), { recursive: true });
      this.#descriptor = openSync(this.#path, "a+");
    }
    appendFileSync(this.#descriptor, bytes);
    this.#hash.update(bytes);
    this.#bytes += bytes.length;
  }
}
