// Reads an export, or any file of messages. A position holds a hash of the records before it, to detect changes.
import { createHash } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { count, EMPTY, SetupError } from "@lyman/common";
import { explainFileError } from "@lyman/common/file-errors";
import {
  catchHubError,
  type ExportMarks,
  ForgeryError,
  HubError,
  MAX_BATCH_MESSAGES,
  openReencoded,
} from "@lyman/protocol";
import type { FileFormat, FormatName } from "../formats/format.ts";
import { detectFormat } from "../formats/index.ts";
import { type Chunk, type Entry, type Source, SourceChangedError, SourceDamagedError } from "./source.ts";

/** A read holds several batches, because only its last batch is short. */
const READ_BYTES = 1024 * 1024;
/** The head is the input's first bytes. It shows the format and identifies the input. Every message is longer. */
const HEAD_BYTES = 128;
/** If this many unreadable records come before the first message, the input is some other kind of file. */
const MAX_UNREADABLE_AT_START = 20;

interface FilePosition {
  records: number;
  /** The SHA-256 of all records read so far. */
  digest: string;
  /**
   * The number of the last record read, while an export's records arrive in order. 0 if the records are out of order,
   * or after the export's final record. A value above 0 at the end of the input means that the export is truncated.
   */
  openRun: number;
}

interface Input {
  name: string;
  open(): AsyncIterable<Buffer>;
  /** Set only for a regular file, which is the only input that can be opened twice. */
  size?: number;
}

export function fileInput(file: string): Input {
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new SetupError(`${file} is a directory: if it is a backup, use lyman restore`);
    const size = stats.isFile() ? stats.size : undefined;
    return { name: file, size, open: () => createReadStream(file, { highWaterMark: READ_BYTES }) };
  } catch (error) {
    throw explainFileError(`read ${file}`, error);
  }
}

/** Reads the input's head without consuming it: `chunks` still yields every byte. */
async function peek(input: Input): Promise<{ head: Buffer; chunks: AsyncIterable<Buffer> }> {
  const rest = input.open()[Symbol.asyncIterator]();
  let first = EMPTY;
  while (first.length < HEAD_BYTES) {
    const { done, value } = await rest.next();
    if (done) break;
    first = Buffer.concat([first, value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield first;
      yield* { [Symbol.asyncIterator]: () => rest };
    } finally {
      await rest.return?.();
    }
  }
  return { head: first.subarray(0, HEAD_BYTES), chunks: chunks() };
}

/** Returns the next `openRun`. A filtered or sorted export gets 0, so it is not reported as truncated. */
function extendRun(openRun: number, marks: ExportMarks | undefined): number {
  // An unreadable record counts as the next in order.
  if (!marks) return openRun && openRun + 1;
  return !marks.isLast && (marks.record === 1 || marks.record === openRun + 1) ? marks.record : 0;
}

/**
 * Yields the records one batch at a time, so that the hub works on one batch while the next is parsed.
 * `bytes` estimates how far into the input the batch ends.
 */
async function* batchesOfRecords(
  format: FileFormat,
  chunks: AsyncIterable<Buffer>,
): AsyncGenerator<{ found: { place: Entry["place"]; raw: string | Buffer }[]; bytes: number }> {
  let [bytesBefore, bytesRead] = [0, 0];
  async function* counted(): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      bytesRead += chunk.length;
      yield chunk;
    }
  }
  for await (const all of format.split(counted())) {
    for (let start = 0; start < all.length; start += MAX_BATCH_MESSAGES) {
      const end = Math.min(start + MAX_BATCH_MESSAGES, all.length);
      yield { found: all.slice(start, end), bytes: bytesBefore + ((bytesRead - bytesBefore) * end) / all.length };
    }
    bytesBefore = bytesRead;
  }
}

async function* readRecords(
  format: FileFormat,
  chunks: AsyncIterable<Buffer>,
  totalBytes: number | undefined,
  start?: FilePosition,
): AsyncGenerator<Chunk> {
  const hash = createHash("sha256");
  let [records, openRun, isKnownKind] = [0, start?.openRun ?? 0, !!start];
  const toSkip = start?.records ?? 0;
  function entryOf(place: Entry["place"], raw: string | Buffer): Entry | undefined {
    const parsed = catchHubError(() => format.parse(raw));
    isKnownKind ||= !parsed;
    if (!parsed) return undefined;
    openRun = extendRun(openRun, parsed instanceof HubError ? undefined : parsed.marks);
    const message = parsed instanceof HubError ? parsed : catchHubError(() => openReencoded(parsed.message));
    isKnownKind ||= !(message instanceof HubError) || message instanceof ForgeryError;
    return { place, message };
  }

  try {
    for await (const { found, bytes } of batchesOfRecords(format, chunks)) {
      const read: (Entry | undefined)[] = [];
      const isOtherKindOfFile = (): boolean => !isKnownKind && records >= MAX_UNREADABLE_AT_START;
      for (const { place, raw } of found) {
        if (isOtherKindOfFile()) break;
        hash.update(`${raw.length} `).update(raw);
        if (++records > toSkip) read.push(entryOf(place, raw));
        else if (records === toSkip && hash.copy().digest("hex") !== start?.digest) throw new SourceChangedError();
      }
      if (records < toSkip) continue;
      const position: FilePosition = { records, digest: hash.copy().digest("hex"), openRun };
      const entries = read.filter((entry) => entry !== undefined);
      yield {
        entries,
        withoutMessage: read.length - entries.length,
        position,
        shareDone: totalBytes && bytes / totalBytes,
      };
      if (isOtherKindOfFile()) throw new SetupError(`none of its first ${records} records is a message`);
    }
  } catch (error) {
    if (records >= toSkip || !(error instanceof SetupError)) throw error;
  }
  if (records < toSkip) throw new SourceChangedError();
  if (records === 0) throw new SetupError("it holds no messages");
  if (openRun > 0)
    throw new SetupError(`it is cut short: the export that it holds breaks off at message ${count(openRun)}`);
}

export async function openFileSource(input: Input, formatName?: FormatName): Promise<Source> {
  function explain(error: unknown): unknown {
    if (error instanceof SetupError) return new SourceDamagedError(`${input.name}: ${error.message}`);
    return explainFileError(`read ${input.name}`, error);
  }
  try {
    const opened = await peek(input);
    const format = detectFormat(opened.head, formatName);
    let unread: AsyncIterable<Buffer> | undefined = opened.chunks;
    return {
      // The id is the head and not the name, so an import resumes even if the file is moved or piped.
      id: opened.head.toString("hex"),
      mayBeUnordered: true,
      canRewind: input.size !== undefined,
      async *read(position) {
        const chunks = unread ?? input.open();
        unread = undefined;
        try {
          yield* readRecords(format, chunks, input.size, position as FilePosition | undefined);
        } catch (error) {
          throw explain(error);
        }
      },
    };
  } catch (error) {
    throw explain(error);
  }
}
