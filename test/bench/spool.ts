// Encoded messages in a file, so that a workload of any size is signed before it is metered and is never all in memory.
import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { encode, OpaqueMessages } from "@lyman/protocol";

const MESSAGES_PER_PAGE = 4096;

/** Like an array of buffers, it has `push` and `length`, and can be iterated any number of times. */
export class Spool {
  length = 0;
  #path;
  /** The size of each page in the file. */
  #pageBytes = [];
  #unwritten = [];

  /** The caller deletes the file. */
  constructor(path) {
    this.#path = path;
    writeFileSync(path, "");
  }

  push(message) {
    this.length++;
    if (this.#unwritten.push(message) < MESSAGES_PER_PAGE) return;
    const page = encode(OpaqueMessages, { messages: this.#unwritten.splice(0) });
    writeFileSync(this.#path, page, { flag: "a" });
    this.#pageBytes.push(page.length);
  }

  *[Symbol.iterator]() {
    const file = openSync(this.#path);
    try {
      for (const bytes of this.#pageBytes) {
        const page = Buffer.allocUnsafe(bytes);
        if (readSync(file, page) < bytes) throw new Error(`${this.#path} was cut short`);
        yield* OpaqueMessages.decode(page).messages;
      }
    } finally {
      closeSync(file);
    }
    yield* this.#unwritten;
  }
}
