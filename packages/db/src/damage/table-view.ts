// Lets RocksDB read any set of SST files without their original MANIFEST. A view is a scratch folder with symlinks to
// the files, and a generated MANIFEST that puts them all in level 0 of one column family. An iterator then merges them
// by sequence number, so the latest write to each key wins. Read a view only with iterators, never by key.
import { mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { RocksDatabase } from "@harperfast/rocksdb-js";
import protobuf from "protobufjs/minimal.js";
import { type Binding, closeFamilies, FROM_DISK, openFamilies } from "../binding.ts";
import { dataFilesIn, fileNumber, sizeOf } from "../folder/files.ts";
import { writeRecord } from "./record-log.ts";
import { ALL_KEYS } from "./scan.ts";

/** RocksDB's tags for the fields of a MANIFEST record. Tags, numbers and lengths are all encoded as varints. */
enum Tag {
  LogNumber = 2,
  NextFileNumber = 3,
  LastSequence = 4,
  Table = 103,
  BlobFile = 400,
}

/** The tags of an SST file entry's optional fields, and the tags that end an SST file entry and a blob file entry. */
const OLDEST_BLOB_FILE = 4;
const EPOCH = 13;
const END_OF_TABLE = 1;
const END_OF_BLOB_FILE = 0;

const LAST_SEQUENCE = 2 ** 52;
const MANIFEST = "MANIFEST-000001";

/** In an SST file, each key is followed by its kind (1 byte) and its sequence number (7 bytes). */
function tableKey(key: Buffer, sequence: number): Buffer {
  const trailer = Buffer.alloc(8);
  trailer.writeBigUInt64LE((BigInt(sequence) << 8n) | 1n);
  return Buffer.concat([key, trailer]);
}

const varint = (number: number): Uint8Array => new protobuf.Writer().uint64(number).finish();

function encodeManifest(path: string, tables: readonly string[], blobs: readonly string[]): Buffer {
  const nextFile = 2 + [...tables, ...blobs].reduce((last, name) => Math.max(last, fileNumber(name)), 0);
  const record = new protobuf.Writer();
  record.uint32(Tag.LogNumber).uint64(0).uint32(Tag.NextFileNumber).uint64(nextFile);
  record.uint32(Tag.LastSequence).uint64(LAST_SEQUENCE);
  for (const name of tables) {
    const level = 0;
    record.uint32(Tag.Table).uint32(level).uint64(fileNumber(name)).uint64(sizeOf(path, name));
    record.bytes(tableKey(ALL_KEYS.from, LAST_SEQUENCE)).bytes(tableKey(ALL_KEYS.before, 0));
    record.uint64(0).uint64(LAST_SEQUENCE);
    record.uint32(EPOCH).bytes(varint(fileNumber(name)));
    // RocksDB ignores blob files older than any that an SST file refers to, so every SST file claims the oldest.
    if (blobs[0]) record.uint32(OLDEST_BLOB_FILE).bytes(varint(fileNumber(blobs[0])));
    record.uint32(END_OF_TABLE);
  }
  for (const name of blobs) {
    // The blob count and size matter only to garbage collection, so both are 1. The two empty strings are the
    // checksum's method and value, which are optional.
    record.uint32(Tag.BlobFile).uint64(fileNumber(name)).uint64(1).uint64(1).string("").string("");
    record.uint32(END_OF_BLOB_FILE);
  }
  return writeRecord(Buffer.from(record.finish()));
}

export class TableViews {
  readonly #binding: Binding;
  readonly #path: string;
  readonly #scratch: string;
  readonly #blobs: string[];
  readonly #optionsFile: string;

  /** @param scratch A folder that the caller deletes afterwards. */
  constructor(binding: Binding, path: string, scratch: string) {
    this.#binding = binding;
    this.#path = path;
    this.#scratch = scratch;
    this.#blobs = dataFilesIn(path).filter((name) => name.endsWith(".blob"));
    // The binding needs an OPTIONS file, and the database's own may be damaged, so take one from a new, empty database.
    const empty = mkdtempSync(join(scratch, "empty-"));
    closeFamilies(openFamilies(binding, empty, { readOnly: false }));
    this.#optionsFile = resolve(empty, dataFilesIn(empty).findLast((name) => name.startsWith("OPTIONS")) ?? "");
  }

  /** Opens a read-only view of these SST files. The caller must close it. */
  open(tables: readonly string[]): RocksDatabase {
    const view = mkdtempSync(join(this.#scratch, "view-"));
    const blobs = tables.length > 0 ? this.#blobs : [];
    for (const name of [...tables, ...blobs]) symlinkSync(resolve(this.#path, name), join(view, name));
    symlinkSync(this.#optionsFile, join(view, "OPTIONS-000001"));
    writeFileSync(join(view, MANIFEST), encodeManifest(this.#path, tables, blobs));
    writeFileSync(join(view, "CURRENT"), `${MANIFEST}\n`);
    return openFamilies(this.#binding, view, FROM_DISK).main;
  }
}
